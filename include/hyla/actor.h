/* Plain actors: green threads with mailboxes, scheduled on a few worker threads.
 *
 * An actor is an address, a state and a handler that is called once for each piece of mail. A handler may
 * block without blocking its thread, and may come back on another one. Mail from one sender to one receiver
 * arrives in order, once. Times are in nanoseconds. Functions that take `self` are for that actor's handler.
 */
#ifndef HYLA_ACTOR_H
#define HYLA_ACTOR_H

#include "api.h"

typedef struct hy_runtime hy_runtime;
typedef struct hy_actor hy_actor;

/* Holds the node and the actor. 0 is nobody. Mail to an actor that has ended is dropped. */
typedef uint64_t hy_address;

/* Valid until the handler returns; what a receive or a call gives, only until the next of either. A copy of
 * the struct can be replied to at any time. `data` is aligned to 8 bytes. */
typedef struct hy_mail {
    hy_address from;
    const void *data;
    size_t size;
    int32_t kind;  /* the sender's choice, from 0 up; the kinds below 0 are the runtime's */
    uint32_t call; /* not 0 if the sender is waiting for a reply */
} hy_mail;

enum {
    HY_MAIL_ANY = -1,   /* for hy_actor_receive: whatever comes first */
    HY_MAIL_ENDED = -2, /* the monitored actor `from` has ended */
    HY_MAIL_LOST =
        -3 /* the node of the monitored actor `from` is out of reach; `data` is the cause, as text */
};

/* Must outlive the actors that use it. */
typedef struct hy_behaviour {
    const char *name; /* for warnings */
    void (*handle)(hy_actor *self, void *state, const hy_mail *mail);
    void (*release)(void *state); /* optional; called once, when the actor ends or the runtime is freed */
} hy_behaviour;

/* Starts `threads` workers, or one for each core if 0. NULL if the system refuses. */
HY_API hy_runtime *hy_runtime_new(int threads);
/* Ends every actor and worker. Not for a handler to call. */
HY_API void hy_runtime_free(hy_runtime *runtime);
HY_API int hy_runtime_threads(const hy_runtime *runtime);
/* Blocks the calling thread until no actor has mail, work or a timer. False if time ran out first. */
HY_API bool hy_runtime_wait(hy_runtime *runtime, int64_t timeout);
/* For any thread. The address is 0 if memory ran out. */
HY_API hy_address hy_runtime_spawn(hy_runtime *runtime, const hy_behaviour *behaviour, void *state);
/* Sends from outside any actor. Like every send, it copies `data`, and is false if memory ran out or
 * `kind` is below 0. */
HY_API bool hy_runtime_post(hy_runtime *runtime, hy_address to, int32_t kind, const void *data, size_t size);
/* Has `warn` called, from any thread, for each actor that stays in one handler for longer than `limit`. */
HY_API void hy_runtime_on_stuck(hy_runtime *runtime, int64_t limit,
                                void (*warn)(void *context, const char *text), void *context);

HY_API hy_address hy_actor_address(const hy_actor *self);
HY_API hy_runtime *hy_actor_runtime(const hy_actor *self);
/* The worker now running this actor, from 0; it may change whenever the actor blocks. */
HY_API int hy_actor_worker(const hy_actor *self);
HY_API hy_address hy_actor_spawn(hy_actor *self, const hy_behaviour *behaviour, void *state);
/* Ends the actor when its handler returns. */
HY_API void hy_actor_exit(hy_actor *self);
/* Never blocks. A sender to an overloaded mailbox gets its next mail later. */
HY_API bool hy_actor_send(hy_actor *self, hy_address to, int32_t kind, const void *data, size_t size);
HY_API bool hy_actor_send_after(hy_actor *self, int64_t delay, hy_address to, int32_t kind, const void *data,
                                size_t size);
/* Waits for mail of one kind, or HY_MAIL_ANY; other mail keeps its place. NULL if time ran out. */
HY_API const hy_mail *hy_actor_receive(hy_actor *self, int32_t kind, int64_t timeout);
/* Sends and waits for the reply. NULL if time ran out or `to` is gone; a late reply is dropped. */
HY_API const hy_mail *hy_actor_call(hy_actor *self, hy_address to, int32_t kind, const void *data,
                                    size_t size, int64_t timeout);
/* Answers `request`. If that came from a plain send, the answer is plain mail of the same kind. */
HY_API bool hy_actor_reply(hy_actor *self, const hy_mail *request, const void *data, size_t size);
/* With 0, only lets other actors run. */
HY_API void hy_actor_sleep(hy_actor *self, int64_t duration);
/* Asks for one HY_MAIL_ENDED or HY_MAIL_LOST about `other`, at once if it is already gone. */
HY_API bool hy_actor_monitor(hy_actor *self, hy_address other);

#endif
