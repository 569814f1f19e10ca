/* An actor's life: its start, its monitors and its end. */
#include "runtime/runtime.h"

hy_runtime *hy_actor_runtime(const hy_actor *self) { return self->fiber->worker->runtime; }

int hy_actor_worker(const hy_actor *self) { return self->fiber->worker->index; }

hy_address hy_actor_address(const hy_actor *self) {
    return hy_actor_runtime(self)->node | address_local(slot_identity(self));
}

void hy_actor_exit(hy_actor *self) { self->fiber->exiting = true; }

static hy_address spawn(hy_runtime *runtime, pool_cache *slots, const hy_behaviour *behaviour, void *state) {
    hy_actor *actor = pool_take(&runtime->slots, slots);
    if (!actor)
        return 0;
    uint64_t earlier = slot_identity(actor);
    uint64_t local = (earlier ? earlier : pool_number(&runtime->slots, actor)) + (UINT64_C(1) << SLOT_BITS);
    actor->behaviour = behaviour;
    actor->state = state;
    atomic_store_explicit(&actor->identity, local | SLOT_ALIVE, memory_order_release);
    return runtime->node | local;
}

hy_address hy_runtime_spawn(hy_runtime *runtime, const hy_behaviour *behaviour, void *state) {
    pthread_mutex_lock(&runtime->outside_lock);
    hy_address address = spawn(runtime, &runtime->outside_slots, behaviour, state);
    pthread_mutex_unlock(&runtime->outside_lock);
    return address;
}

hy_address hy_actor_spawn(hy_actor *self, const hy_behaviour *behaviour, void *state) {
    return spawn(hy_actor_runtime(self), &self->fiber->worker->slots, behaviour, state);
}

static void turn_away(worker *self, hy_actor *actor, message *mail) {
    hy_runtime *runtime = self->runtime;
    hy_address to =
        runtime->node | (uint64_t)mail->generation << SLOT_BITS | address_slot(slot_identity(actor));
    post_return(runtime, self,
                &(envelope){.to = to, .from = mail->from, .kind = mail->kind, .call = mail->call});
    message_free(self, mail);
}

static message *take_monitor(hy_actor *actor) {
    message *request = actor->monitors;
    actor->monitors = request->next;
    request->call = 0;
    return request;
}

void actor_end(worker *self, hy_actor *actor) {
    uint64_t local = address_local(slot_identity(actor));
    if (actor->behaviour->release)
        actor->behaviour->release(actor->state);
    atomic_store_explicit(&actor->identity, local, memory_order_release);
    while (actor->monitors)
        turn_away(self, actor, take_monitor(actor));
    /* A slot that has used every generation is retired, so that no address is ever given twice. */
    if (address_generation(local) < LAST_GENERATION)
        pool_give(&self->runtime->slots, &self->slots, actor);
}

static bool has_ended(hy_runtime *runtime, hy_address address) {
    return runtime_is_local(runtime, address) && !runtime_find(runtime, address);
}

/* Returns how many are left. */
static uint32_t drop_ended_watchers(worker *self, hy_actor *actor) {
    uint32_t left = 0;
    for (message **link = &actor->monitors, *request; (request = *link);) {
        if (has_ended(self->runtime, request->from)) {
            *link = request->next;
            message_free(self, request);
        } else {
            link = &request->next;
            left++;
        }
    }
    return left;
}

void actor_absorb(worker *self, hy_actor *actor, message *mail) {
    if (mail->kind != KIND_MONITOR || !is_receiver(slot_identity(actor), mail)) {
        turn_away(self, actor, mail);
        return;
    }
    /* A server that passing clients monitor must not collect them for ever. The list is swept each time
     * that it has doubled; the newest request's `call`, which a monitor does not use, counts down to that. */
    uint32_t until_sweep = actor->monitors ? actor->monitors->call : 0;
    mail->call = until_sweep ? until_sweep - 1 : drop_ended_watchers(self, actor);
    mail->next = actor->monitors;
    actor->monitors = mail;
}
