#include "coordinator/crew.h"

#include "runtime/spin.h"

#include <stdlib.h>

enum { MAIL_SHIFT = 160, MAIL_SHIFT_DONE, MAIL_DISMISS };
enum { BATCHES_A_MEMBER = 64 };

/* Waking a sleeping worker and hearing back from it takes a good part of this. */
#define WORTH_SHARING (100 * MICROSECOND)

typedef struct {
    _Alignas(CACHE_LINE) atomic_size_t next;
    size_t end;
    hy_address address;
} share;

struct crew {
    team *all;
    int members;
    bool eager;
    crew_task task;
    void *context;
    size_t batch;
    share shares[];
};

typedef struct {
    crew *shards;
    int member;
} shift;

/* Actors move between workers, so the share goes by the worker, whose cache has it from the last loop. */
static void work(const hy_actor *self, crew *shards, int member) {
    int own = hy_actor_worker(self);
    for (int i = 0; i < shards->members; i++) {
        share *part = &shards->shares[(own + i) % shards->members];
        for (size_t first; (first = atomic_fetch_add(&part->next, shards->batch)) < part->end;)
            shards->task(shards->context, member, first,
                         part->end - first < shards->batch ? part->end : first + shards->batch);
    }
}

static void handle(hy_actor *self, void *state, const hy_mail *mail) {
    (void)state;
    if (mail->kind == MAIL_DISMISS) {
        hy_actor_exit(self);
        return;
    }
    const shift *order = mail->data;
    work(self, order->shards, order->member);
    while (!hy_actor_send(self, mail->from, MAIL_SHIFT_DONE, NULL, 0))
        hy_actor_sleep(self, MILLISECOND);
}

crew *crew_new(team *all, int members, bool eager) {
    static const hy_behaviour behaviour = {"shard", handle, NULL};
    size_t size = sizeof(crew) + (size_t)members * sizeof(share);
    crew *shards = aligned_alloc(CACHE_LINE, size);
    if (!shards)
        return NULL;
    memset(shards, 0, size);
    shards->all = all;
    shards->members = members;
    shards->eager = eager;
    for (int member = 1; member < members; member++)
        if (!(shards->shares[member].address = hy_actor_spawn(all->self, &behaviour, NULL))) {
            crew_free(shards);
            return NULL;
        }
    return shards;
}

void crew_free(crew *shards) {
    for (int member = 1; shards && member < shards->members; member++)
        hy_actor_send(shards->all->self, shards->shares[member].address, MAIL_DISMISS, NULL, 0);
    free(shards);
}

static void share_out(crew *shards, size_t items) {
    hy_actor *self = shards->all->self;
    size_t members = (size_t)shards->members;
    shards->batch = items / (members * BATCHES_A_MEMBER) + 1;
    for (size_t member = 0; member < members; member++) {
        atomic_store_explicit(&shards->shares[member].next, items * member / members, memory_order_relaxed);
        shards->shares[member].end = items * (member + 1) / members;
    }
    int called = 0;
    for (int member = 1; member < shards->members; member++)
        called += hy_actor_send(self, shards->shares[member].address, MAIL_SHIFT, &(shift){shards, member},
                                sizeof(shift));
    work(self, shards, 0);
    while (called)
        called -= hy_actor_receive(self, MAIL_SHIFT_DONE, HY_FOREVER) != NULL;
}

void crew_run(crew *shards, size_t items, int64_t *cost, crew_task task, void *context) {
    if (!shards || !cost || shards->members == 1 || items < 2) {
        if (items)
            task(context, 0, 0, items);
        return;
    }
    int64_t began = clock_now();
    bool shared = shards->eager || *cost > WORTH_SHARING || (!*cost && items >= 1024);
    shards->task = task;
    shards->context = context;
    if (shared)
        share_out(shards, items);
    else
        task(context, 0, 0, items);
    *cost = (clock_now() - began) * (shared ? 3 : 2) / 2 + 1;
}
