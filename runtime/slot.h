/* An actor's record, in one cache line.
 *
 * A slot and its mailbox outlive the actor, so senders need neither locks nor reference counts. The local
 * part of an address is a slot's number and its generation; mail for an earlier generation is turned away
 * when read. */
#pragma once

#include "runtime/mailbox.h"
#include "runtime/remote.h"

struct hy_actor {
    void *state; /* first, since the pool links unused slots through this word */
    const hy_behaviour *behaviour;
    _Atomic uint64_t identity; /* the local part of the address, with SLOT_ALIVE */
    mailbox inbox;
    hy_actor *next; /* in a run queue */
    /* For the worker that is running the actor. */
    message *queue;      /* older than the inbox: left from the last turn, or the mail that woke the actor */
    message *monitors;   /* the requests, each from a watcher */
    struct fiber *fiber; /* during a turn, and while suspended */
};

enum { SLOT_BITS = ADDRESS_LOCAL_BITS - GENERATION_BITS, LAST_GENERATION = (1 << GENERATION_BITS) - 1 };
#define SLOT_ALIVE (UINT64_C(1) << 63)

static inline uint64_t address_local(hy_address address) {
    return address & ((UINT64_C(1) << ADDRESS_LOCAL_BITS) - 1);
}
static inline uint32_t address_slot(hy_address address) { return address & ((1U << SLOT_BITS) - 1); }
static inline uint32_t address_generation(hy_address address) {
    return address >> SLOT_BITS & LAST_GENERATION;
}

/* Acquire: whoever finds an actor alive sees its behaviour, and whoever finds it gone sees all that it did.
 */
static inline uint64_t slot_identity(const hy_actor *slot) {
    return atomic_load_explicit(&slot->identity, memory_order_acquire);
}
