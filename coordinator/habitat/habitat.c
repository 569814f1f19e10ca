#include "coordinator/habitat/index.h"

#include "agents/keyed_sort.h"

#include <stdlib.h>

/* Up to this many nodes, a table of all founders is smaller than a hash of those that one node meets. */
enum { FEW_NODES = 8 };

static bool open_directory(habitat *home) {
    const schema *rules = home->rules;
    const territory *land = &home->land;
    bool all = land->nodes <= FEW_NODES;
    int64_t first = land->rank_borders[all ? 0 : land->rank],
            end = land->rank_borders[all ? land->nodes : land->rank + 1];
    int64_t newborns = end;
    for (size_t i = rules->founder_range_count; i-- && rules->founder_ranges[i].first >= FIRST_NEWBORN;)
        newborns = rules->founders_before[i];
    end = newborns < end ? newborns : end;
    if (first >= end || (!all && (land->way != OWNED_BY_ID || rules->origin.links)))
        return true;
    home->dense_first = schema_founder(rules, first);
    uint64_t span = (uint64_t)(schema_founder(rules, end - 1) - home->dense_first) + 1;
    if (span / 8 > (uint64_t)(end - first))
        return true;
    home->dense = zeros_new(span, sizeof *home->dense);
    home->dense_count = home->dense ? span : 0;
    return home->dense != NULL;
}

static bool open_subject(habitat *home, int subject) {
    size_t strips = (size_t)home->land.strips;
    return !home->shared || ((home->held[subject] = calloc(strips, 1)) &&
                             (home->audiences[subject] = calloc(strips, home->audience_width)));
}

bool habitat_init(habitat *home, const schema *rules, const run_settings *settings, int rank, int nodes) {
    size_t cells = (size_t)space_cells(&rules->space);
    home->rules = rules;
    territory_init(&home->land, rules, settings->split, rank, nodes);
    home->shared = nodes > 1;
    home->racing = settings->strategy == STRATEGY_CONCURRENT || settings->strategy == STRATEGY_ACTOR;
    home->frozen = settings->strategy == STRATEGY_PARALLEL;
    home->copying = home->racing || settings->messages == MESSAGES_IMMEDIATE;
    home->lanes = sift_lanes();
    home->audience_width = ((size_t)nodes + 7) / 8;
    herd_needs needs = {rules->network, home->racing, settings->strategy == STRATEGY_ACTOR, nodes};
    for (int type = 0; type < rules->type_count; type++)
        if (!herd_init(&home->herds[type], rules, type, needs) || !open_subject(home, type))
            return false;
    for (int layer = 0; layer < rules->layer_count; layer++)
        if (!(home->layers[layer] = zeros_new(cells, sizeof(double))) ||
            !open_subject(home, FIRST_LAYER_SUBJECT + layer))
            return false;
    if (rules->space.exclusive && (!(home->tenants = zeros_new(cells, 1)) ||
                                   !(home->tenant_slots = zeros_new(cells, sizeof(uint32_t)))))
        return false;
    return open_directory(home);
}

bool habitat_add_hand(habitat *home, hand *worker, const senses *answers) {
    hand **hands = realloc(home->hands, ((size_t)home->hand_count + 1) * sizeof *hands);
    if (!hands)
        return false;
    home->hands = hands;
    hands[home->hand_count++] = worker;
    size_t largest = 0;
    for (int type = 0; type < home->rules->type_count; type++)
        largest = home->herds[type].size > largest ? home->herds[type].size : largest;
    turn_init(&worker->now, home->rules, answers, NULL);
    worker->home = home;
    return (worker->view = calloc(1, largest + 1)) && (worker->delta = census_new(home->rules));
}

static void release_hand(hand *worker) {
    buffer *owned[] = {&worker->found, &worker->changes,  &worker->cell_changes, &worker->sleepers,
                       &worker->wants, &worker->reserved, &worker->ahead.room};
    for (size_t i = 0; i < sizeof owned / sizeof owned[0]; i++)
        buffer_free(owned[i]);
    for (int i = 0; i < HY_MAX_TYPES * STENCIL_RADII * 4; i++)
        free(worker->stencils[i / (STENCIL_RADII * 4)][i / 4 % STENCIL_RADII][i % 4]);
    turn_release(&worker->now);
    free(worker->view);
    free(worker->delta);
}

void habitat_release(habitat *home) {
    for (int i = 0; i < home->hand_count; i++)
        release_hand(home->hands[i]);
    for (int type = 0; type < HY_MAX_TYPES; type++) {
        lineup_free(home->herds[type].lineup);
        herd_release(&home->herds[type]);
        free(home->slabs[type]);
    }
    for (int layer = 0; layer < HY_MAX_LAYERS; layer++)
        free(home->layers[layer]);
    for (int subject = 0; subject < SUBJECTS; subject++) {
        free((void *)home->held[subject]);
        free(home->audiences[subject]);
    }
    free(home->hands);
    free(home->dense);
    free(home->land.owners);
    free((void *)home->tenants);
    free(home->tenant_slots);
    id_map_free(&home->sparse);
    id_map_free(&home->absent);
    sleepers_release(&home->sleepers);
    buffer_free(&home->graves);
    buffer_free(&home->young);
    buffer_free(&home->news);
    buffer_free(&home->cell_news);
}

bool habitat_sound(habitat *home, fault *error) {
    for (int i = 0; i < home->hand_count; i++) {
        const hand *worker = home->hands[i];
        if (worker->now.error.kind && !error->kind)
            *error = worker->now.error;
        home->failed |= worker->failed;
    }
    return home->failed ? fault_out_of_memory(error) : !error->kind;
}

int64_t habitat_population(const habitat *home) {
    int64_t agents = 0;
    for (int type = 0; type < home->rules->type_count; type++)
        agents += home->herds[type].own;
    return agents;
}

/* With NO_AGENT it takes the id out. */
void habitat_list(habitat *home, hy_id id, handle who) {
    if (id < home->land.cell_ids)
        return;
    uint64_t place = (uint64_t)(id - home->dense_first);
    bool dense = place < home->dense_count && who < UINT32_MAX;
    if (place < home->dense_count)
        home->dense[place] = dense ? (uint32_t)who + 1 : 0;
    if (dense || who == NO_AGENT) {
        if (id_map_find(&home->sparse, id))
            id_map_remove(&home->sparse, id);
        return;
    }
    uint64_t *entry = id_map_put(&home->sparse, id);
    if (entry)
        *entry = who;
    home->failed |= !entry;
}

static void absorb_change(habitat *home, agent_change change) {
    bool own = !(change.who & HANDLE_PROXY);
    sleepers_notify(home, -1, change.id);
    if (own && home->shared)
        home->failed |= !buffer_add(&home->news, &change, sizeof change);
    if (!change.gone)
        return;
    habitat_herd(home, change.who)->own -= own;
    if (change.id >= home->land.cell_ids && habitat_find(home, change.id) == change.who)
        habitat_list(home, change.id, NO_AGENT);
    home->failed |= !BUFFER_PUSH(handle, &home->graves, change.who);
}

static void absorb_hand(habitat *home, hand *worker) {
    for (size_t i = 0; i < BUFFER_COUNT(agent_change, &worker->changes); i++)
        absorb_change(home, BUFFER_ITEMS(agent_change, &worker->changes)[i]);
    for (size_t i = 0; i < BUFFER_COUNT(cell_change, &worker->cell_changes); i++) {
        cell_change change = BUFFER_ITEMS(cell_change, &worker->cell_changes)[i];
        sleepers_notify(home, change.layer, change.cell);
        if (home->shared && territory_cell_owner(&home->land, change.cell) == home->land.rank)
            home->failed |= !buffer_add(&home->cell_news, &change, sizeof change);
    }
    for (size_t i = 0; i < BUFFER_COUNT(hy_id, &worker->sleepers); i++)
        sleepers_admit(home, BUFFER_ITEMS(hy_id, &worker->sleepers)[i]);
    worker->changes.size = worker->cell_changes.size = worker->sleepers.size = 0;
}

void habitat_absorb(habitat *home) {
    for (int i = 0; i < home->hand_count; i++)
        absorb_hand(home, home->hands[i]);
}

void habitat_clear_graves(habitat *home) {
    for (size_t i = 0; i < BUFFER_COUNT(handle, &home->graves); i++) {
        handle who = BUFFER_ITEMS(handle, &home->graves)[i];
        herd *kind = habitat_herd(home, who);
        if (kind->audiences)
            memset(kind->audiences + handle_slot(who) * kind->audience_width, 0, kind->audience_width);
        if (!kind->type->cells)
            home->failed |= !BUFFER_PUSH(size_t, &kind->vacant, handle_slot(who));
    }
    home->graves.size = 0;
}

static bool sort_slots(habitat *home, herd *kind, bool by_place) {
    keyed *pairs = zeros_new(2 * kind->slots + 1, sizeof *pairs);
    if (!pairs)
        return false;
    size_t count = 0;
    for (size_t slot = 0; slot < kind->slots; slot++)
        if (herd_flags(kind, slot) & AGENT_PRESENT)
            pairs[count++] =
                (keyed){by_place ? (uint64_t)bucket_of(&kind->type->tiles, habitat_place(home, kind, slot))
                                 : (uint64_t)kind->ids[slot],
                        {slot}};
    keyed_sort(pairs, pairs + count, count);
    uint32_t *order = (uint32_t *)(void *)(pairs + count);
    for (size_t i = 0; i < count; i++)
        order[i] = (uint32_t)pairs[i].value;
    index_kind index = kind->index;
    habitat_unindex(home, kind);
    bool moved = herd_reorder(kind, order, count);
    free(pairs);
    for (size_t slot = 0; slot < kind->slots; slot++)
        habitat_list(home, kind->ids[slot],
                     handle_of(kind, slot) | (herd_flags(kind, slot) & AGENT_PROXY ? HANDLE_PROXY : 0));
    if (moved && index != INDEX_NONE && index != INDEX_LINEUP)
        habitat_index(home, kind, index, NULL);
    kind->turns_since_sorted = 0;
    return moved;
}

/* Sorting costs about as much as one turn each, and small herds fit in a cache however they lie. */
enum { TURNS_BETWEEN_SORTS = 64, SMALL_HERD = 8192 };

void habitat_tidy(habitat *home, bool by_place) {
    for (int type = 0; type < home->rules->type_count; type++) {
        herd *kind = &home->herds[type];
        bool placed = by_place && kind->type->placed && (kind->sought_phases || kind->clustered);
        bool gaps = BUFFER_COUNT(size_t, &kind->vacant) > kind->slots / 2 + PAGE_SLOTS;
        bool mixed = placed && kind->slots > SMALL_HERD &&
                     kind->turns_since_sorted / TURNS_BETWEEN_SORTS >= (int64_t)kind->slots;
        if (gaps || mixed)
            home->failed |= !sort_slots(home, kind, placed);
    }
}
