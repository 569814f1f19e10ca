#include "coordinator/horizon/snapshots.h"

#include "coordinator/horizon/realm.h"

/* Followed by the state, the links, the watches and the inbox. It holds until the step of the next. */
typedef struct {
    int64_t step;
    size_t size;
    int64_t wake_at;
    size_t link_count, watch_count, inbox_size;
} snapshot;

agent_record record_of(const horizon *h, entity *one) {
    static const baggage empty;
    const baggage *bag = one->bag ? one->bag : &empty;
    return (agent_record){.id = one->id,
                          .type = one->kind,
                          .step = one->clock / h->step_moments,
                          .wake_at = one->wake_at,
                          .state = state_of(h, one),
                          .links = BUFFER_ITEMS(agent_link, &bag->links),
                          .watches = BUFFER_ITEMS(watch, &bag->watches),
                          .inbox = bag->inbox.data,
                          .link_count = BUFFER_COUNT(agent_link, &bag->links),
                          .watch_count = BUFFER_COUNT(watch, &bag->watches),
                          .inbox_size = bag->inbox.size};
}

static bool append(buffer *bytes, const void *data, size_t size) {
    return !size || buffer_add(bytes, data, size);
}

void record_restore(horizon *h, entity *one, const agent_record *record) {
    memcpy(state_of(h, one), record->state, h->rules->types[one->kind].size);
    one->wake_at = record->wake_at;
    if (!one->bag && !record->link_count && !record->watch_count && !record->inbox_size)
        return;
    baggage *bag = entity_bag(one);
    if (!enough(h, bag))
        return;
    bag->links.size = bag->watches.size = bag->inbox.size = 0;
    enough(h, append(&bag->links, record->links, record->link_count * sizeof(agent_link)) &&
                  append(&bag->watches, record->watches, record->watch_count * sizeof(watch)) &&
                  append(&bag->inbox, record->inbox, record->inbox_size));
}

static snapshot *snapshot_at(const buffer *all, size_t offset) { return (void *)(all->data + offset); }

void snapshots_take(horizon *h, entity *one) {
    int64_t step = one->clock / h->step_moments;
    if ((step <= h->closed && !h->to_goal) || !enough(h, entity_bag(one)))
        return;
    baggage *bag = one->bag;
    buffer *all = &bag->snapshots;
    if (step <= h->goal_reached) {
        h->added -= all->size < h->added ? all->size : h->added;
        all->size = bag->last_snapshot = 0;
    }
    agent_record now = record_of(h, one);
    size_t start = all->size, stride = h->stride[one->kind];
    size_t size = sizeof(snapshot) + stride + bag->links.size + bag->watches.size + bag->inbox.size;
    snapshot head = {step, size, now.wake_at, now.link_count, now.watch_count, now.inbox_size};
    if (!enough(h, append(all, &head, sizeof head) && append(all, now.state, stride) &&
                       append(all, now.links, bag->links.size) &&
                       append(all, now.watches, bag->watches.size) && append(all, now.inbox, now.inbox_size)))
        return;
    const snapshot *last = snapshot_at(all, bag->last_snapshot);
    if (start && last->size == size &&
        memcmp(&last->size, &snapshot_at(all, start)->size, size - offsetof(snapshot, size)) == 0) {
        all->size = start;
        return;
    }
    bag->last_snapshot = start;
    h->added += size;
}

/* The last that was taken by this step, or else the first. */
static size_t offset_for(const buffer *all, int64_t step) {
    size_t offset = 0;
    for (size_t next = 0; next < all->size && snapshot_at(all, next)->step <= step;
         next += snapshot_at(all, next)->size)
        offset = next;
    return offset;
}

size_t snapshots_forget(entity *one, int64_t closed) {
    if (!one->bag || !one->bag->snapshots.size)
        return 0;
    buffer *all = &one->bag->snapshots;
    size_t first = offset_for(all, closed);
    all->size -= first;
    one->bag->last_snapshot -= first;
    memmove(all->data, all->data + first, all->size);
    return all->size;
}

static void restore(horizon *h, entity *one, int64_t step) {
    const buffer *all = &one->bag->snapshots;
    const snapshot *head = snapshot_at(all, offset_for(all, step));
    const char *state = (const char *)(head + 1);
    const agent_link *links = (const void *)(state + h->stride[one->kind]);
    const watch *watches = (const void *)(links + head->link_count);
    record_restore(h, one,
                   &(agent_record){.wake_at = head->wake_at,
                                   .state = state,
                                   .links = links,
                                   .watches = watches,
                                   .inbox = watches + head->watch_count,
                                   .link_count = head->link_count,
                                   .watch_count = head->watch_count,
                                   .inbox_size = head->inbox_size});
}

static void rewind_agent(horizon *h, entity *one, int64_t last) {
    if (one->born > step_end(h, last) || one->died <= step_end(h, last)) {
        realm_set_clock(h, one, NEVER);
        return;
    }
    int64_t step = earlier(last, one->clock / h->step_moments);
    if (one->born > step_end(h, step))
        step++; /* in the step of its birth, in which it does nothing */
    else if (one->clock > step_end(h, step))
        restore(h, one, step);
    realm_set_clock(h, one, step_end(h, step));
}

void snapshots_rewind(horizon *h, int64_t step) {
    EACH_ENTITY (one, &h->agents)
        if (is_own(h, one))
            rewind_agent(h, one, step);
    for (int64_t i = 0; i < h->patch_count; i++) {
        entity *patch = h->patches[i];
        patch->clock = step_end(h, earlier(step, patch->clock / h->step_moments));
    }
}
