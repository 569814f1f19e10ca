/* What the runtime's tests share. Handlers record what they see; the test's own thread asserts. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>
#include <hyla/actor.h>

#include "runtime/clock.h"
#include "runtime/stack.h"

#define PATIENCE (60 * SECOND)
/* Divides the size of a test. */
#define SHRINK (THREAD_SANITIZER ? 20 : ADDRESS_SANITIZER ? 4 : 1)

#define BEHAVIOUR(function)                                                                                  \
    static void function##_handle(hy_actor *self, void *state, const hy_mail *mail);                         \
    static const hy_behaviour function = {.name = #function, .handle = function##_handle};                   \
    static void function##_handle(hy_actor *self __attribute__((unused)),                                    \
                                  void *state __attribute__((unused)),                                       \
                                  const hy_mail *mail __attribute__((unused)))

#define TEST(name) static void name(void **unused __attribute__((unused)))

#define FOR_THREADS(threads) for (int threads = 1; threads <= 7; threads = threads == 1 ? 2 : threads + 5)

static inline hy_address start(hy_runtime *runtime, const hy_behaviour *behaviour, void *state) {
    hy_address address = hy_runtime_spawn(runtime, behaviour, state);
    assert_true(address && hy_runtime_post(runtime, address, 0, NULL, 0));
    return address;
}

static inline void finish(hy_runtime *runtime) {
    assert_true(hy_runtime_wait(runtime, PATIENCE));
    hy_runtime_free(runtime);
}

static inline int64_t number_in(const hy_mail *mail) { return mail ? *(const int64_t *)mail->data : -1; }

static inline bool send_number(hy_actor *self, hy_address to, int32_t kind, int64_t number) {
    return hy_actor_send(self, to, kind, &number, sizeof number);
}

/* Keeps its thread until another sets the flag. */
static inline bool await_flag(atomic_bool *flag) {
    for (int64_t end = clock_after(PATIENCE); !*flag && clock_now() < end;)
        nanosleep(&(struct timespec){.tv_nsec = 10 * MICROSECOND}, NULL);
    return *flag;
}
