#include "coordinator/habitat/index.h"

#include <stdlib.h>

void habitat_enter(habitat *home, herd *kind, size_t slot, hy_point at) {
    int64_t bucket = bucket_of(&kind->type->tiles, at);
    if (home->tenants) {
        if (kind->mirror)
            state_copy(kind->mirror + (size_t)bucket * kind->mirrored.size,
                       (const char *)herd_shown(kind, slot) + kind->mirrored.offset, kind->mirrored.size);
        home->tenant_slots[bucket] = (uint32_t)slot;
        atomic_store_explicit(&home->tenants[bucket], (uint8_t)(kind->number + 1), memory_order_relaxed);
        return;
    }
    uint32_t *link = &kind->heads[bucket];
    while (*link && kind->ids[*link - 1] < kind->ids[slot])
        link = &kind->next[*link - 1];
    kind->next[slot] = *link;
    *link = (uint32_t)slot + 1;
}

void habitat_leave(habitat *home, herd *kind, size_t slot, hy_point at) {
    int64_t bucket = bucket_of(&kind->type->tiles, at);
    if (home->tenants) {
        /* A proxy may hear that it has left only after somebody else has moved in. */
        if (!home->shared ||
            (home->tenant_slots[bucket] == slot &&
             atomic_load_explicit(&home->tenants[bucket], memory_order_relaxed) == kind->number + 1))
            atomic_store_explicit(&home->tenants[bucket], 0, memory_order_relaxed);
        return;
    }
    uint32_t *link = &kind->heads[bucket];
    while (*link != slot + 1)
        link = &kind->next[*link - 1];
    *link = kind->next[slot];
}

void habitat_unindex(habitat *home, herd *kind) {
    for (size_t slot = 0; kind->index == INDEX_CHAINS && slot < kind->slots; slot++)
        if (herd_flags(kind, slot) & AGENT_PRESENT)
            kind->heads[bucket_of(&kind->type->tiles, habitat_place(home, kind, slot))] = 0;
    kind->index = INDEX_NONE;
}

/* Of 1, 2, 4 or 8 bytes; or of none, if that cannot hold them or y does not follow x. */
static byte_span span_beside_place(const agent_type *type) {
    size_t first = type->size, end = 0, size = 1;
    for (size_t at = 0; at < type->size; at++)
        if (type->public_mask[at] && at - type->x >= sizeof(int) && at - type->y >= sizeof(int)) {
            first = at < first ? at : first;
            end = at + 1;
        }
    while (first + size < end)
        size *= 2;
    if (size > 8 || type->size > 32 || type->y != type->x + sizeof(int))
        return (byte_span){0, 0};
    return (byte_span){(uint32_t)(first + size <= type->size ? first : type->size - size), (uint32_t)size};
}

static bool fill(habitat *home, herd *kind) {
    size_t count = (size_t)buckets_count(&kind->type->tiles);
    if (home->tenants)
        kind->mirrored = span_beside_place(kind->type);
    if (home->tenants
            ? kind->mirrored.size && !kind->mirror && !(kind->mirror = zeros_new(count, kind->mirrored.size))
            : !kind->heads && !(kind->heads = zeros_new(count, sizeof *kind->heads)))
        return false;
    /* Backwards, since ids tend to rise with slots, and then each goes to the head of its chain. */
    for (size_t slot = kind->slots; slot--;)
        if (herd_flags(kind, slot) & AGENT_PRESENT)
            habitat_enter(home, kind, slot, habitat_place(home, kind, slot));
    return true;
}

void habitat_index(habitat *home, herd *kind, index_kind wanted, crew *shards) {
    const space *world = &home->rules->space;
    index_kind index = kind->type->cells                 ? INDEX_CELLS
                       : world->exclusive                ? INDEX_TENANTS
                       : world->kind == SPACE_CONTINUOUS ? wanted
                                                         : INDEX_CHAINS;
    if (kind->index == index)
        return;
    habitat_unindex(home, kind);
    if (index == INDEX_CELLS || (index == INDEX_LINEUP ? lineup_build(home, kind, shards) : fill(home, kind)))
        kind->index = index;
    else
        home->failed = true;
}
