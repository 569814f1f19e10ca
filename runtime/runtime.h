/* The runtime's own structures, and what its files need from each other. Not for other folders. */
#pragma once

#include <stdalign.h>

#include "runtime/pool.h"
#include "runtime/run_queue.h"
#include "runtime/stack.h"
#include "runtime/timers.h"

/* Kinds of mail that no handler sees. */
enum { KIND_MONITOR = -4, KIND_REPLY = -5, KIND_NO_REPLY = -6 };

enum { MESSAGE_CLASSES = 4 };

/* Why a fiber went back to its worker's own stack. */
typedef enum {
    LEAVE_STOP,
    LEAVE_SPARE, /* it found a suspended actor, whose own fiber must take over */
    LEAVE_RECEIVE,
    LEAVE_SLEEP,
    LEAVE_PAUSE,
    LEAVE_YIELD
} leave_reason;

/* A stack on which a worker runs one actor after another. When a handler blocks, its actor keeps the fiber
 * and the worker goes on with another, so a handler that does not block costs no switch. */
typedef struct fiber {
    struct worker *worker;
    hy_actor *actor;
    /* Copies from the actor's slot, whose cache line its senders keep taking away. */
    message *queue;
    uint64_t identity;
    const hy_behaviour *behaviour;
    void *state;

    message *handled, *received; /* what the handler was called with, and what it last waited for */
    message **queue_end;         /* the last link of the actor's queue, where known */
    hy_address overloaded;       /* a receiver for whose sake the actor must pause */
    bool exiting, mailed_itself, waited;
    bool behind; /* the actor was itself overloaded when its turn began */
    leave_reason reason;
    int64_t deadline;
    hy_mail mail; /* `received`, as the handler sees it */
    timer alarm;
    stack stack;
    struct fiber *next;
} fiber;

typedef struct worker {
    /* Other workers look at this line. */
    alignas(CACHE_LINE) run_queue queue;
    _Atomic(hy_actor *) newest; /* the actor woken last: it runs next, while its mail is still in the cache */
    _Atomic uint32_t turns;

    /* The watchdog looks at these. */
    alignas(CACHE_LINE) _Atomic uint64_t progress;
    _Atomic(const hy_behaviour *) behaviour; /* NULL outside a handler */
    _Atomic uint64_t identity;

    hy_runtime *runtime;
    int index;
    pool_cache slots, messages[MESSAGE_CLASSES];
    fiber *spare_fibers;
    int spare_count;
    uint32_t calls;
    int stride, until_chores, streak; /* all in turns */
    int64_t chores_time;
    int neighbour;
    uint32_t neighbour_turns;
    pthread_t thread;
} worker;

/* Workers without work. A searching worker will find new work unaided; a sleeping one must be woken. */
typedef struct {
    alignas(CACHE_LINE) atomic_int searching;
    atomic_int sleeping;
    _Atomic int64_t watched; /* when the sleeper that minds the timers will wake */
    int wake_ups;            /* granted and not yet taken */
    pthread_mutex_t lock;
    pthread_cond_t wake, quiet;
} idle_workers;

typedef struct {
    pthread_rwlock_t gateway_lock;
    gateway send;
    void *context;
    pthread_mutex_t lock; /* for the rest */
    buffer expected, lost;
} remote_nodes;

struct hy_runtime {
    worker *workers;
    int threads, started;
    bool crowded;    /* more workers than cores */
    hy_address node; /* as the top bits of an address */
    atomic_bool stopping;
    struct watchdog *watchdog;
    pool slots, messages[MESSAGE_CLASSES];
    alignas(CACHE_LINE) run_queue outside; /* actors woken by threads that are not workers */
    pthread_mutex_t outside_lock;
    pool_cache outside_slots;
    alignas(CACHE_LINE) timers timers;
    atomic_bool firing;
    idle_workers idle;
    remote_nodes remote;
};

static inline bool runtime_stopping(hy_runtime *runtime) {
    return atomic_load_explicit(&runtime->stopping, memory_order_relaxed);
}

static inline bool runtime_is_local(const hy_runtime *runtime, hy_address address) {
    return address - address_local(address) == runtime->node;
}

/* The living actor at a local address, or NULL. It may end at any moment. */
static inline hy_actor *runtime_find(hy_runtime *runtime, hy_address address) {
    hy_actor *slot = pool_block(&runtime->slots, address_slot(address));
    return slot && slot_identity(slot) == (address_local(address) | SLOT_ALIVE) ? slot : NULL;
}

/* Where a function takes both the runtime and a worker `self`, that is NULL on other threads. */

/* actor.c */
void actor_end(worker *self, hy_actor *actor);
/* Consumes a message that is not for the handler: a monitor, a late reply, or mail for an ended actor. */
void actor_absorb(worker *self, hy_actor *actor, message *mail);

static inline bool is_receiver(uint64_t identity, const message *mail) {
    return identity >> SLOT_BITS == (SLOT_ALIVE >> SLOT_BITS | mail->generation);
}

/* backpressure.c */
bool backpressure_applies(const fiber *own);
/* Keeps the fiber's actor from running until its receiver catches up, or at most until `deadline`. */
void backpressure_pause(worker *self, fiber *own, int64_t deadline);

/* idle.c */
void idle_init(idle_workers *idle);
void idle_free(idle_workers *idle);
void idle_wake_one(hy_runtime *runtime);
void idle_wake_all(hy_runtime *runtime);
/* Searches and sleeps until there is an actor to run. NULL when the runtime stops. */
hy_actor *idle_find_work(worker *self);

/* Call after making work. Sequentially consistent, like a worker's last look before it sleeps: either that
 * look finds the work, or this finds the sleeper. */
static inline void idle_notify(hy_runtime *runtime) {
    if (atomic_load(&runtime->idle.sleeping) && !atomic_load(&runtime->idle.searching))
        idle_wake_one(runtime);
}

/* post.c */
void post_init(hy_runtime *runtime);
delivery post(hy_runtime *runtime, worker *self, const envelope *letter);
/* Tells whoever waits on `letter` that its receiver has ended. */
void post_return(hy_runtime *runtime, worker *self, const envelope *letter);
void message_free(worker *self, message *mail);

static inline hy_mail message_open(const message *mail) {
    return (hy_mail){mail->from, mail->data, mail->size, mail->kind, mail->call};
}

/* remote.c */
void remote_init(remote_nodes *remote);
void remote_free(remote_nodes *remote);
delivery remote_post(hy_runtime *runtime, worker *self, const envelope *letter);
/* Stops expecting the answer to a call or, with `call` 0, to a monitor. False if it was not expected. */
bool remote_forget(remote_nodes *remote, hy_address asker, hy_address other, uint32_t call);

/* scheduler.c: these are for an actor whose mailbox is awake, and which is in no queue. */
void scheduler_wake(hy_runtime *runtime, worker *self, hy_actor *actor);
void scheduler_append(worker *self, hy_actor *actor);
/* The actor to run after a turn. `unfinished`, if any, has more to do; with `last`, after all the others. */
hy_actor *scheduler_next(worker *self, hy_actor *unfinished, bool last);
void scheduler_arm(hy_runtime *runtime, timer *alarm, int64_t when);
void scheduler_fire_timers(worker *self, int64_t now);
/* Moves up to `count` actors from another queue to the worker's own. */
void scheduler_steal(worker *self, run_queue *from, uint32_t count);

/* watchdog.c */
void watchdog_stop(hy_runtime *runtime);

/* worker.c */
bool worker_start(worker *self);
/* For after the thread has ended. */
void worker_free(worker *self);
/* Suspends the handler. False, at once, if there is no memory for another stack. */
bool fiber_suspend(fiber *own, leave_reason reason);
void fiber_free(fiber *own);
