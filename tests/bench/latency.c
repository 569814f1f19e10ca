/* The delays that a simulation pays the runtime for. Prints medians, in microseconds. */
#include <hyla/actor.h>
#include <stdio.h>
#include <stdlib.h>

#include "runtime/spin.h"

enum { TRIES = 1001 };

static int compare(const void *a, const void *b) {
    return (*(const int64_t *)a > *(const int64_t *)b) - (*(const int64_t *)a < *(const int64_t *)b);
}

static void print_median(const char *name, int64_t *delays) {
    qsort(delays, TRIES, sizeof *delays, compare);
    int64_t median = delays[(TRIES - 1) / 2];
    printf("%s=%.2f ", name, (double)median / MICROSECOND);
}

static void work(hy_actor *self, void *state, const hy_mail *mail) {
    int64_t started = clock_now();
    spin_for(50 * MICROSECOND);
    hy_actor_reply(self, mail, &started, sizeof started);
    (void)state;
}

static void coordinate(hy_actor *self, void *state, const hy_mail *mail) {
    static const hy_behaviour shard = {"shard", work, NULL};
    hy_address other = hy_actor_spawn(self, &shard, state);
    int64_t delays[TRIES];
    for (int i = 0; i < TRIES; i++) {
        int64_t sent = clock_now();
        hy_actor_send(self, other, mail->kind, NULL, 0);
        spin_for(50 * MICROSECOND);
        delays[i] = *(const int64_t *)hy_actor_receive(self, mail->kind, HY_FOREVER)->data - sent;
    }
    print_median("wake", delays);
    for (int i = 0; i < TRIES; i++) {
        int64_t due = clock_after(300 * MICROSECOND);
        hy_actor_sleep(self, 300 * MICROSECOND);
        delays[i] = clock_now() - due;
    }
    print_median("timer", delays);
}

int main(void) {
    static const hy_behaviour coordinator = {"coordinator", coordinate, NULL};
    int64_t begin = clock_now(), delays[TRIES];
    for (int i = 0; i < TRIES; i++) {
        int64_t start = clock_now();
        hy_runtime_free(hy_runtime_new(2));
        delays[i] = clock_now() - start;
    }
    print_median("lifetime", delays);
    hy_runtime *runtime = hy_runtime_new(2);
    if (!runtime || !hy_runtime_post(runtime, hy_runtime_spawn(runtime, &coordinator, NULL), 0, NULL, 0))
        return 1;
    hy_runtime_wait(runtime, HY_FOREVER);
    hy_runtime_free(runtime);
    printf("seconds=%.4f\n", (double)(clock_now() - begin) / SECOND);
    return 0;
}
