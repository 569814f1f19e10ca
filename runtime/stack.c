#include "runtime/stack.h"

#include <sys/mman.h>

#if ADDRESS_SANITIZER
#include <sanitizer/asan_interface.h>
#define ASAN(call) call
#else
#define ASAN(call)
#endif

#if THREAD_SANITIZER
#include <sanitizer/tsan_interface.h>
#define TSAN(call) call
#else
#define TSAN(call)
#endif

#ifndef MADV_GUARD_INSTALL
#define MADV_GUARD_INSTALL 102
#endif

/* Boost.Context's assembly routines, whose own header is C++. */
typedef struct {
    void *context, *data;
} transfer;
void *make_fcontext(void *top, size_t size, void (*start)(transfer));
transfer jump_fcontext(void *context, void *data);

static void start(transfer from) {
    stack *own = from.data;
    own->context = from.context;
    ASAN(__sanitizer_finish_switch_fiber(NULL, &own->thread_bottom, &own->thread_size));
    own->run(own->argument);
}

/* From Linux 6.13 a guard need not be a mapping of its own, of which a process may have only 65,530. */
static bool guard(char *memory) {
    return !madvise(memory, STACK_GUARD, MADV_GUARD_INSTALL) || !mprotect(memory, STACK_GUARD, PROT_NONE);
}

bool stack_init(stack *own, void (*run)(void *argument), void *argument) {
    char *memory = mmap(NULL, STACK_GUARD + STACK_SIZE, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
    if (memory == MAP_FAILED)
        return false;
    if (!guard(memory)) {
        munmap(memory, STACK_GUARD + STACK_SIZE);
        return false;
    }
    madvise(memory, STACK_GUARD + STACK_SIZE, MADV_NOHUGEPAGE);
    *own = (stack){.memory = memory, .run = run, .argument = argument};
    TSAN(own->tsan_fiber = __tsan_create_fiber(0));
    own->context = make_fcontext(memory + STACK_GUARD + STACK_SIZE, STACK_SIZE, start);
    return true;
}

void stack_free(stack *own) {
    TSAN(__tsan_destroy_fiber(own->tsan_fiber));
    ASAN(__asan_unpoison_memory_region(own->memory + STACK_GUARD, STACK_SIZE));
    munmap(own->memory, STACK_GUARD + STACK_SIZE);
}

void stack_enter(stack *own) {
    void *context = own->context;
    ASAN(void *frames = NULL);
    TSAN(own->tsan_thread = __tsan_get_current_fiber());
    ASAN(__sanitizer_start_switch_fiber(&frames, own->memory + STACK_GUARD, STACK_SIZE));
    TSAN(__tsan_switch_to_fiber(own->tsan_fiber, 0));
    own->context = jump_fcontext(context, own).context;
    ASAN(__sanitizer_finish_switch_fiber(frames, NULL, NULL));
}

void stack_leave(stack *own) {
    void *context = own->context;
    ASAN(void *frames = NULL);
    ASAN(__sanitizer_start_switch_fiber(&frames, own->thread_bottom, own->thread_size));
    TSAN(__tsan_switch_to_fiber(own->tsan_thread, 0));
    own->context = jump_fcontext(context, NULL).context;
    ASAN(__sanitizer_finish_switch_fiber(frames, &own->thread_bottom, &own->thread_size));
}
