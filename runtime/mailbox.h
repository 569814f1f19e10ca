/* A lock-free mailbox with many senders and one reader, which also records whether its actor is awake.
 *
 * It is one word: the newest message, how much is waiting, and two flags. Whoever sets MAILBOX_AWAKE must
 * have the actor scheduled; only the actor clears it. Every change is acquire-release, since each hands over
 * either messages or the right to run the actor. */
#pragma once

#include <hyla/actor.h>

#include "runtime/spin.h"

enum { GENERATION_BITS = 20 };

typedef struct message {
    struct message *next;
    hy_address from;
    uint64_t generation : GENERATION_BITS; /* of the receiver, whose slot may since have been reused */
    uint64_t pooled : 1;
    uint64_t size : 63 - GENERATION_BITS;
    int32_t kind;
    uint32_t call;
    char data[];
} message;

typedef _Atomic uint64_t mailbox;

/* A message adds 1 to the load, and 1 for every LOAD_BYTES of its data. */
enum { MAILBOX_AWAKE = 1, MAILBOX_POKED = 2, LOAD_SHIFT = 48, LOAD_BYTES = 4096 };
enum { LOAD_BUSY = 16, LOAD_OVER = 16384, LOAD_MOST = 65535 };

static inline unsigned mailbox_load(uint64_t word) { return (unsigned)(word >> LOAD_SHIFT); }

static inline message *mailbox_newest(uint64_t word) {
    return (message *)(uintptr_t)(word & ((UINT64_C(1) << LOAD_SHIFT) - 8));
}

static inline uint64_t mailbox_peek(mailbox *box) { return atomic_load_explicit(box, memory_order_relaxed); }

static inline bool mailbox_overloaded(mailbox *box) { return mailbox_load(mailbox_peek(box)) >= LOAD_OVER; }

/* Returns the word as it was. */
static inline uint64_t mailbox_push(mailbox *box, message *mail) {
    uint64_t weight = 1 + (uint64_t)mail->size / LOAD_BYTES;
    for (;;) {
        uint64_t old = mailbox_peek(box), load = mailbox_load(old) + weight;
        uint64_t new = (load < LOAD_MOST ? load : LOAD_MOST) << LOAD_SHIFT | (uintptr_t)mail | MAILBOX_AWAKE;
        mail->next = mailbox_newest(old);
        if (atomic_compare_exchange_strong_explicit(box, &old, new, memory_order_acq_rel,
                                                    memory_order_relaxed))
            return old;
        /* Senders that flood one mailbox get further by taking turns than by fighting for its cache line. */
        if (mailbox_load(old) >= LOAD_BUSY)
            spin_for(5 * MICROSECOND);
    }
}

/* Wakes an actor that is at rest. On success the caller has the actor to itself, and must schedule it. */
static inline bool mailbox_rouse(mailbox *box) {
    uint64_t resting = 0;
    return !mailbox_peek(box) &&
           atomic_compare_exchange_strong_explicit(box, &resting, MAILBOX_AWAKE, memory_order_acq_rel,
                                                   memory_order_relaxed);
}

/* Wakes the actor without mail, or keeps it from falling asleep. True if it must be scheduled. */
static inline bool mailbox_poke(mailbox *box) {
    return !(atomic_fetch_or_explicit(box, MAILBOX_AWAKE | MAILBOX_POKED, memory_order_acq_rel) &
             MAILBOX_AWAKE);
}

/* For the reader: everything that has arrived, oldest first. */
static inline message *mailbox_take(mailbox *box) {
    message *oldest = NULL;
    message *rest = mailbox_newest(atomic_exchange_explicit(box, MAILBOX_AWAKE, memory_order_acq_rel));
    while (rest) {
        message *mail = rest;
        rest = mail->next;
        prefetch_ahead(mail, rest);
        mail->next = oldest;
        oldest = mail;
    }
    return oldest;
}

/* For the reader, which must not touch the actor after a success. Fails if anything came since the last take.
 */
static inline bool mailbox_rest(mailbox *box) {
    uint64_t empty = MAILBOX_AWAKE;
    return mailbox_peek(box) == empty && atomic_compare_exchange_strong_explicit(
                                             box, &empty, 0, memory_order_acq_rel, memory_order_relaxed);
}
