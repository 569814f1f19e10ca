/* What a turn sees of the habitat. A turn that needs something which the node lacks leaves a want and is
 * abandoned; it runs again, from the same state and with the same draws, once the want is met. */
#include "coordinator/habitat/index.h"

static hand *hand_of(turn *now) { return (hand *)now; }

static void add_want(hand *worker, want wanted) {
    const want *last =
        worker->wants.size ? (const want *)(void *)(worker->wants.data + worker->wants.size) - 1 : NULL;
    if (!last || last->subject != wanted.subject || last->which != wanted.which)
        worker->failed |= !buffer_add(&worker->wants, &wanted, sizeof wanted);
}

bool hand_holds_strip(hand *worker, int subject, int64_t strip) {
    const habitat *home = worker->home;
    if (!home->shared || habitat_owns_strip(home, subject, strip))
        return true;
    uint8_t held = atomic_load_explicit(&home->held[subject][strip], memory_order_relaxed);
    if (held == STRIP_IDLE)
        atomic_store_explicit(&home->held[subject][strip], STRIP_USED, memory_order_relaxed);
    if (!held)
        add_want(worker, (want){subject, strip});
    return held;
}

static void need_cell(hand *worker, int subject, hy_cell cell) {
    if (worker->home->shared && !hand_holds_strip(worker, subject, cell / worker->home->rules->space.columns))
        turn_abandon(&worker->now);
}

static void need_strips(hand *worker, int subject, double y, double radius) {
    const habitat *home = worker->home;
    const territory *land = &home->land;
    if (land->way == OWNED_BY_PLACE &&
        (y - radius) * land->scale > (double)land->strip_borders[land->rank] + 1 &&
        (y + radius) * land->scale + 1 < (double)land->strip_borders[land->rank + 1])
        return;
    bucket_span span = territory_strips_around(land, y, radius);
    bool held = true;
    for (int part = 0; part < span.parts; part++)
        for (int64_t strip = span.first[part]; strip <= span.last[part]; strip++)
            held &= hand_holds_strip(worker, subject, strip);
    if (!held)
        turn_abandon(&worker->now);
}

static inline bool knows_stranger(hand *worker, hy_id id, handle who) {
    habitat *home = worker->home;
    if (id < home->land.cell_ids)
        return (who != NO_AGENT && !(who & HANDLE_PROXY)) ||
               hand_holds_strip(worker, home->rules->cell_type, id / home->rules->space.columns);
    if (who != NO_AGENT) {
        raise_flag(&habitat_herd(home, who)->tags[handle_slot(who)].used);
        return true;
    }
    if (!territory_roams(&home->land, id) && territory_home(&home->land, id) == home->land.rank)
        return true;
    const uint64_t *asked = id_map_find(&home->absent, id);
    if (asked && *asked >= home->exchanges)
        return true;
    add_want(worker, (want){-1, id});
    return false;
}

inline bool hand_knows(hand *worker, hy_id id, handle *who) {
    *who = habitat_find(worker->home, id);
    /* NO_AGENT has the bit of a proxy too. */
    return !worker->home->shared || !(*who & HANDLE_PROXY) || knows_stranger(worker, id, *who);
}

/* The other half of write_whole, in lives.c. */
static const void *read_whole(turn *now, const herd *kind, size_t slot) {
    size_t size = kind->size;
    char *copy = turn_scratch(now, size);
    const char *shown = herd_shown(kind, slot);
    if (!kind->latches) {
        state_copy(copy, shown, size);
        return copy;
    }
    atomic_uint *version = &kind->latches[slot].version;
    for (int tries = 0;; tries++) {
        unsigned before = atomic_load_explicit(version, memory_order_acquire);
        if (size % 8 == 0)
            for (size_t at = 0; at < size; at += 8)
                *(uint64_t *)(void *)(copy + at) =
                    __atomic_load_n((const uint64_t *)(const void *)(shown + at), __ATOMIC_ACQUIRE);
        else
            for (size_t at = 0; at < size; at++)
                copy[at] = __atomic_load_n(shown + at, __ATOMIC_ACQUIRE);
        if (before % 2 == 0 && atomic_load_explicit(version, memory_order_relaxed) == before)
            return copy;
        if (tries > 100)
            sched_yield();
    }
}

static const void *sense_read(turn *now, hy_id id, int *type) {
    habitat *home = hand_of(now)->home;
    handle who;
    if (!hand_knows(hand_of(now), id, &who))
        turn_abandon(now);
    if (who == NO_AGENT)
        return NULL;
    const herd *kind = habitat_herd(home, who);
    *type = kind->number;
    if (!home->copying)
        return herd_shown(kind, handle_slot(who));
    bool gone = kind->latches
                    ? atomic_load_explicit(&kind->latches[handle_slot(who)].gone, memory_order_relaxed)
                    : !herd_flags(kind, handle_slot(who));
    return gone ? NULL : read_whole(now, kind, handle_slot(who));
}

static void fetch_agent(const habitat *home, uint32_t entry) {
    const herd *kind = &home->herds[(entry - 1) % HY_MAX_TYPES];
    size_t slot = handle_slot(entry - 1);
    fetch_line(herd_shown(kind, slot));
    if ((entry - 1) & HANDLE_PROXY)
        fetch_line(&kind->tags[slot]);
    if (kind->latches)
        fetch_line(&kind->latches[slot]);
}

enum { MOST_ACQUAINTANCES = 8 };

static size_t list_acquaintances(const habitat *home, const herd *kind, size_t slot, hy_id *ids) {
    atomic_bool *busy = kind->latches && home->threaded ? &kind->latches[slot].busy : NULL;
    if (busy && atomic_exchange_explicit(busy, true, memory_order_acquire))
        return 0;
    size_t count = 0;
    if (herd_satchel(kind, slot))
        fetch_line(&herd_satchel(kind, slot)->inbox_size);
    for (int i = 0; i < kind->type->id_count; i++)
        memcpy(&ids[count++], (const char *)herd_state(kind, slot) + kind->type->id_offsets[i], sizeof *ids);
    const link_list *list = kind->links ? kind->links[slot] : NULL;
    for (size_t i = 0; list && i < list->count && count < MOST_ACQUAINTANCES; i++)
        ids[count++] = list->items[home->rules->weighted ? 2 * i : i];
    if (busy)
        spin_unlock(busy);
    return count;
}

/* Each loop's loads do not depend on each other, so they overlap. */
void habitat_fetch_acquaintances(const habitat *home, const herd *kind, size_t page, uint64_t chosen) {
    hy_id ids[PAGE_SLOTS * MOST_ACQUAINTANCES];
    size_t count = 0;
    for (uint64_t left = kind->links && !home->racing ? chosen : 0; left;)
        fetch_line(kind->links[take_slot(page, &left)]);
    while (chosen)
        count += list_acquaintances(home, kind, take_slot(page, &chosen), ids + count);
    for (size_t i = 0; i < count; i++) {
        uint64_t place = (uint64_t)(ids[i] - home->dense_first);
        ids[i] = place < home->dense_count ? home->dense[place] : 0;
    }
    for (size_t i = 0; i < count; i++)
        if (ids[i])
            fetch_agent(home, (uint32_t)ids[i]);
}

static void sense_expect(turn *now, const agent_link *links, size_t count) {
    const habitat *home = hand_of(now)->home;
    bool known = true;
    for (size_t i = 0; i < count && home->shared; i++)
        if (habitat_find(home, links[i].to) == NO_AGENT)
            known &= knows_stranger(hand_of(now), links[i].to, NO_AGENT);
    if (!known)
        turn_abandon(now);
}

/* Racing turns change the places that an index would be made from, so there the conductor makes it. */
static index_kind make_index(hand *worker, herd *kind) {
    habitat *home = worker->home;
    if (home->racing) {
        worker->unindexed |= 1U << kind->number;
        turn_abandon(&worker->now);
    }
    spin_lock(&home->indexing);
    kind->sought_phases |= 1U << home->phase;
    if (kind->index == INDEX_NONE)
        habitat_index(home, kind, home->frozen ? INDEX_LINEUP : INDEX_CHAINS, NULL);
    spin_unlock(&home->indexing);
    if (kind->index == INDEX_NONE)
        turn_fail(&worker->now, "out of memory");
    return kind->index;
}

static index_kind need_index(hand *worker, herd *kind) {
    index_kind index = atomic_load_explicit(&kind->index, memory_order_acquire);
    return index != INDEX_NONE ? index : make_index(worker, kind);
}

static void lock_around(hand *worker, const herd *kind, double y, double radius) {
    const space *world = &worker->home->rules->space;
    if (!worker->home->racing || !worker->home->threaded)
        return;
    bucket_span down = buckets_around(world, y - radius, y + radius, world->extent.y, kind->type->tiles.down);
    hand_lock(worker, herd_bands(kind, down.first[0], down.last[0]) |
                          (down.parts > 1 ? herd_bands(kind, down.first[1], down.last[1]) : 0));
}

static hy_agents search_for_copies(hand *worker, herd *kind, hy_point centre, double radius) {
    lock_around(worker, kind, centre.y, radius);
    hy_agents found = hand_search(worker, kind, centre, radius);
    size_t count = (size_t)found.count, size = kind->size;
    hy_id *ids = turn_scratch(&worker->now, count * (sizeof *ids + sizeof(intptr_t) + size));
    intptr_t *at = (intptr_t *)(ids + count);
    char *copies = (char *)(at + count);
    for (size_t i = 0; i < count; i++) {
        ids[i] = herd_identify(worker->home, kind, hy_at(found, (int)i));
        at[i] = (intptr_t)(i * size);
        state_copy(copies + i * size, hy_at(found, (int)i), size);
    }
    hand_unlock(worker);
    ((query_detail *)found.detail)->ids = ids;
    found = (hy_agents){found.count, (uintptr_t)copies, at, found.detail};
    if (worker->home->racing) {
        sighting *seen = turn_scratch(&worker->now, sizeof *seen);
        *seen = (sighting){worker->now.sightings, ids, found};
        worker->now.sightings = seen;
    }
    return found;
}

static hy_agents sense_within(turn *now, int type, hy_point centre, double radius) {
    hand *worker = hand_of(now);
    herd *kind = &worker->home->herds[type];
    if (worker->home->shared)
        need_strips(worker, type, centre.y, radius);
    if (need_index(worker, kind) == INDEX_LINEUP)
        return lineup_search(worker, kind, centre, radius);
    return (worker->home->copying ? search_for_copies : hand_search)(worker, kind, centre, radius);
}

static hy_id sense_identify(turn *now, int type, const void *shown) {
    return herd_identify(hand_of(now)->home, &hand_of(now)->home->herds[type], shown);
}

static bool sense_empty(turn *now, hy_cell cell) {
    hand *worker = hand_of(now);
    habitat *home = worker->home;
    bool empty = true;
    for (int type = 0; type < home->rules->type_count && (home->shared || !home->tenants); type++) {
        herd *kind = &home->herds[type];
        if (!kind->type->placed)
            continue;
        need_cell(worker, type, cell);
        if (home->tenants)
            continue;
        need_index(worker, kind);
        lock_around(worker, kind, space_cell_position(&home->rules->space, cell).y, 0);
        empty &= !kind->heads[cell];
        hand_unlock(worker);
    }
    return home->tenants
               ? !(atomic_load_explicit(&home->tenants[cell], memory_order_relaxed) & ~TENANT_RESERVED)
               : empty;
}

static double sense_layer(turn *now, int layer, hy_cell cell) {
    need_cell(hand_of(now), FIRST_LAYER_SUBJECT + layer, cell);
    return habitat_cell(hand_of(now)->home, layer, cell);
}

static const agent_link *sense_links(turn *now, size_t *count) {
    hand *worker = hand_of(now);
    const agent_link *links = habitat_links(worker->home, worker->kind, worker->slot, &worker->found, count);
    if (worker->found.failed)
        turn_fail(now, "out of memory");
    return links;
}

const senses habitat_senses = {.within = sense_within,
                               .read = sense_read,
                               .identify = sense_identify,
                               .empty = sense_empty,
                               .layer = sense_layer,
                               .links = sense_links,
                               .expect = sense_expect};
