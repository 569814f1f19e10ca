/* Adding, showing and removing agents, and writing cells, with all that must follow each. */
#include "coordinator/habitat/index.h"

static bool keeps_index(const herd *kind) {
    index_kind index = atomic_load_explicit(&kind->index, memory_order_relaxed);
    return index == INDEX_TENANTS || index == INDEX_CHAINS;
}

/* Under parallel, threads that show agents meet only in chains. */
static bool needs_bands(const habitat *home, const herd *kind) {
    index_kind index = atomic_load_explicit(&kind->index, memory_order_relaxed);
    return home->threaded && (home->racing ? index != INDEX_NONE : index == INDEX_CHAINS);
}

static void outdate_lineup(herd *kind) {
    if (atomic_load_explicit(&kind->index, memory_order_relaxed) == INDEX_LINEUP)
        atomic_store_explicit(&kind->index, INDEX_NONE, memory_order_relaxed);
}

static int64_t strip_at(const habitat *home, const herd *kind, hy_point at) {
    return home->shared && home->land.settled && herd_has_place(kind) ? territory_strip(&home->land, at.y)
                                                                      : -1;
}

static bool strip_matters(const habitat *home, const herd *kind, int64_t strip) {
    return strip >= 0 &&
           (!audience_empty(habitat_audience(home, kind->number, strip), home->audience_width) ||
            (home->land.way == OWNED_BY_PLACE && !territory_has_strip(&home->land, strip)));
}

static void note_change(hand *worker, const herd *kind, size_t slot, int64_t strip, bool gone) {
    handle who = handle_of(kind, slot) | (herd_flags(kind, slot) & AGENT_PROXY ? HANDLE_PROXY : 0);
    worker->failed |= !BUFFER_PUSH(agent_change, &worker->changes, {herd_id(kind, slot), who, strip, gone});
}

static void note_if_watched(hand *worker, const herd *kind, size_t slot, int64_t strip) {
    const habitat *home = worker->home;
    if ((home->shared && herd_flags(kind, slot) & AGENT_OWN &&
         (!audience_empty(kind->audiences + slot * kind->audience_width, kind->audience_width) ||
          strip_matters(home, kind, strip) ||
          strip_matters(home, kind, strip_at(home, kind, habitat_place(home, kind, slot))))) ||
        (home->sleepers.watched.count && sleepers_watch(home, -1, herd_id(kind, slot))))
        note_change(worker, kind, slot, strip, false);
}

handle habitat_add(habitat *home, int type, hy_id id, const void *state, unsigned flags) {
    hand *worker = home->hands[0];
    herd *kind = &home->herds[type];
    handle proxy = home->shared ? habitat_find(home, id) : NO_AGENT;
    if (proxy != NO_AGENT && herd_flags(habitat_herd(home, proxy), handle_slot(proxy)) & AGENT_PROXY)
        habitat_remove(worker, habitat_herd(home, proxy), handle_slot(proxy));
    size_t slot = herd_take_slot(kind, id);
    if (slot == SIZE_MAX) {
        home->failed = true;
        return NO_AGENT;
    }
    handle who = handle_of(kind, slot) | (flags & AGENT_PROXY ? HANDLE_PROXY : 0);
    habitat_list(home, id, who);
    herd_set_flags(kind, slot, flags);
    if (kind->latches)
        memset(&kind->latches[slot], 0, sizeof(latch));
    agent_show(kind->type, herd_shown(kind, slot), state);
    if (flags & AGENT_OWN) {
        state_copy(herd_state(kind, slot), state, kind->size);
        raise_flag(&kind->lively[slot / PAGE_SLOTS]);
        kind->own++;
        if (home->tracking)
            census_add(worker->delta, home->rules, type, state, 0, 1);
    }
    outdate_lineup(kind);
    if (keeps_index(kind))
        habitat_enter(home, kind, slot, habitat_place(home, kind, slot));
    if (home->shared || home->sleepers.watched.count)
        note_if_watched(worker, kind, slot, -1);
    return who;
}

/* A reader that finds the version even, and the same afterwards, has a whole state. Releasing each store
 * keeps it after the odd version. */
static void write_whole(latch *guard, char *shown, const char *view, size_t size) {
    unsigned version = atomic_load_explicit(&guard->version, memory_order_relaxed);
    atomic_store_explicit(&guard->version, version + 1, memory_order_relaxed);
    if (size % 8 == 0)
        for (size_t at = 0; at < size; at += 8)
            __atomic_store_n((uint64_t *)(void *)(shown + at), *(const uint64_t *)(const void *)(view + at),
                             __ATOMIC_RELEASE);
    else
        for (size_t at = 0; at < size; at++)
            __atomic_store_n(shown + at, view[at], __ATOMIC_RELEASE);
    atomic_store_explicit(&guard->version, version + 2, memory_order_release);
}

static void reindex(habitat *home, herd *kind, size_t slot, hy_point from, hy_point to) {
    if (home->tenants || bucket_of(&kind->type->tiles, from) != bucket_of(&kind->type->tiles, to)) {
        if (from.x != to.x || from.y != to.y || from.z != to.z)
            habitat_leave(home, kind, slot, from);
        habitat_enter(home, kind, slot, to);
    }
}

static __attribute__((noinline)) void show_carefully(hand *worker, herd *kind, size_t slot,
                                                     const void *state) {
    habitat *home = worker->home;
    char *shown = herd_shown(kind, slot), *view = worker->view;
    if (!agent_differs(kind->type, shown, state))
        return;
    hy_point from = habitat_place(home, kind, slot);
    hy_point to = kind->type->placed ? agent_position(home->rules, kind->type, 0, state) : from;
    if (needs_bands(home, kind))
        hand_lock(worker, herd_band_at(kind, from) | herd_band_at(kind, to));
    agent_show(kind->type, home->racing ? view : shown, state);
    if (home->racing)
        write_whole(&kind->latches[slot], shown, view, kind->size);
    if (keeps_index(kind))
        reindex(home, kind, slot, from, to);
    hand_unlock(worker);
    outdate_lineup(kind);
    if (home->shared || home->sleepers.watched.count)
        note_if_watched(worker, kind, slot, strip_at(home, kind, from));
}

void habitat_show(hand *worker, herd *kind, size_t slot, const void *state) {
    const habitat *home = worker->home;
    if (home->racing || home->shared || home->sleepers.watched.count || keeps_index(kind))
        show_carefully(worker, kind, slot, state);
    else if (agent_show(kind->type, herd_shown(kind, slot), state))
        outdate_lineup(kind);
}

void habitat_remove(hand *worker, herd *kind, size_t slot) {
    habitat *home = worker->home;
    hy_point at = habitat_place(home, kind, slot);
    if (herd_flags(kind, slot) & AGENT_OWN) {
        if (home->tracking)
            census_remove(worker->delta, home->rules, kind->number, herd_state(kind, slot));
        herd_strip(kind, slot);
    }
    note_change(worker, kind, slot, strip_at(home, kind, at), true);
    if (needs_bands(home, kind))
        hand_lock(worker, herd_band_at(kind, at));
    if (keeps_index(kind))
        habitat_leave(home, kind, slot, at);
    herd_set_flags(kind, slot, 0);
    if (kind->latches)
        raise_flag(&kind->latches[slot].gone);
    hand_unlock(worker);
    outdate_lineup(kind);
}

bool habitat_row_watched(const habitat *home, int layer, int64_t row) {
    return home->sleepers.watched.count ||
           (home->shared &&
            !audience_empty(habitat_audience(home, FIRST_LAYER_SUBJECT + layer, row), home->audience_width));
}

void habitat_write_cell(hand *worker, int layer, hy_cell cell, double value) {
    habitat *home = worker->home;
    double before = habitat_cell(home, layer, cell);
    uint64_t bits[2];
    memcpy(&bits[0], &before, sizeof before);
    memcpy(&bits[1], &value, sizeof value);
    if (bits[0] == bits[1])
        return;
    __atomic_store(&home->layers[layer][cell], &value, __ATOMIC_RELAXED);
    if (home->tracking && layer_is_still(home->rules, layer) &&
        territory_cell_owner(&home->land, cell) == home->land.rank) {
        census_remove_cell(worker->delta, home->rules, layer, before);
        census_add_cells(worker->delta, home->rules, layer, &value, 1);
    }
    if ((home->sleepers.watched.count && sleepers_watch(home, layer, cell)) ||
        (home->shared && !audience_empty(habitat_audience(home, FIRST_LAYER_SUBJECT + layer,
                                                          cell / home->rules->space.columns),
                                         home->audience_width)))
        worker->failed |= !BUFFER_PUSH(cell_change, &worker->cell_changes, {cell, layer});
}
