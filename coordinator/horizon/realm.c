#include "coordinator/horizon/realm.h"

#include "coordinator/horizon/patches.h"
#include "coordinator/horizon/snapshots.h"

#include <inttypes.h>
#include <stdlib.h>

enum { HISTORY_BUDGET = 512 << 20, SWEEP_BYTES_PER_ENTITY = 96 };

bool realm_open(horizon *h) {
    const schema *rules = h->rules;
    store_init(&h->store);
    h->memory.from = &h->store;
    h->own_clocks = NO_CLOCKS;
    for (int kind = 0; kind < KINDS; kind++)
        h->clocks[kind] = NO_CLOCKS;
    for (int type = 0; type < rules->type_count; type++) {
        h->stride[type] = round_to_8(rules->types[type].size);
        if (!atlas_open(&h->atlases[type], &rules->space, &rules->types[type].tiles))
            return enough(h, false);
    }
    return patches_open(h);
}

static void discard(horizon *h, entity *one) { entity_free(&h->memory, one, h->stride[one->kind]); }

void realm_close(horizon *h) {
    EACH_ENTITY (one, &h->agents)
        discard(h, one);
    for (int64_t i = 0; i < h->patch_count; i++)
        discard(h, h->patches[i]);
    free(h->patches);
    buffer_free(&h->agents);
    id_map_free(&h->by_id);
    for (int type = 0; type < HY_MAX_TYPES; type++)
        atlas_close(&h->atlases[type]);
    for (int kind = 0; kind < KINDS; kind++)
        clocks_free(&h->clocks[kind]);
    clocks_free(&h->own_clocks);
    store_release(&h->store);
}

int64_t realm_index(const horizon *h, hy_id id) {
    if ((uint64_t)id < BUFFER_COUNT(entity *, &h->agents) && BUFFER_ITEMS(entity *, &h->agents)[id]->id == id)
        return id;
    const uint64_t *index = id_map_find(&h->by_id, id);
    return index ? (int64_t)*index : -1;
}

entity *realm_find(const horizon *h, hy_id id) {
    int64_t index = realm_index(h, id);
    return index < 0 ? NULL : BUFFER_ITEMS(entity *, &h->agents)[index];
}

static void note_index(horizon *h, hy_id id, size_t index) {
    uint64_t *entry = id_map_put(&h->by_id, id);
    if (enough(h, entry))
        *entry = index;
}

static void place(horizon *h, entity *one, moment from) {
    hy_point at = agent_position(h->rules, &h->rules->types[one->kind], one->id, entity_shown(one));
    uint32_t last_stay = one->stay;
    enough(h, atlas_move(&h->atlases[one->kind], one, at, from));
    /* A stay that has ended slows every search of its bucket, so it counts for more than its size. */
    h->added += last_stay && one->stay != last_stay ? SWEEP_BYTES_PER_ENTITY : 0;
}

entity *realm_add(horizon *h, int type, hy_id id, const void *state, moment clock, int owner) {
    if (realm_find(h, id)) {
        fault_set(h->context->error, stage_at(clock) ? FAULT_RUN : FAULT_INPUT,
                  "two agents have the id %" PRId64, id);
        return NULL;
    }
    size_t index = BUFFER_COUNT(entity *, &h->agents);
    entity *one = entity_new(&h->memory, type, id, h->stride[type]);
    if (!enough(h, one && BUFFER_PUSH(entity *, &h->agents, one)))
        return NULL;
    if ((uint64_t)id != index)
        note_index(h, id, index);
    memcpy(state_of(h, one), state, h->rules->types[type].size);
    agent_show(&h->rules->types[type], entity_shown(one), state);
    one->owner = (uint8_t)owner;
    one->clock = NEVER;
    one->since = clock;
    /* A newborn takes effects in the phase of its birth, but nobody sees it before the next. */
    one->born = phase_start(clock + PHASE_MOMENTS - 1);
    place(h, one, clock);
    realm_set_clock(h, one, clock);
    return one;
}

void realm_show(horizon *h, entity *one, const void *shown, moment from) {
    /* An entity that keeps pace needs one earlier state, which this replaces; it makes no garbage. */
    if (one->bag && one->bag->history.size && one->since <= step_end(h, h->closed))
        one->bag->history.size = 0;
    else
        h->added += h->stride[one->kind] + sizeof(moment);
    if (enough(h, entity_show(one, h->stride[one->kind], shown, from)) && one->kind != KIND_PATCH)
        place(h, one, from);
}

void realm_set_clock(horizon *h, entity *one, moment clock) {
    if (enough(h, clocks_move(&h->clocks[one->kind], one->clock, clock) &&
                      (!is_own(h, one) || clocks_move(&h->own_clocks, one->clock, clock))))
        one->clock = clock;
}

void realm_kill(horizon *h, entity *one, moment when) {
    one->died = when;
    h->added += sizeof *one + 2 * h->stride[one->kind];
    atlas_leave(&h->atlases[one->kind], one, when);
    realm_set_clock(h, one, NEVER);
}

void realm_set_owner(horizon *h, entity *one, int owner) {
    bool gained = owner == h->rank;
    if (gained != is_own(h, one))
        enough(h, clocks_move(&h->own_clocks, gained ? NEVER : one->clock, gained ? one->clock : NEVER));
    one->owner = (uint8_t)owner;
    one->wanted = 0;
    if (!gained)
        entity_disown(one);
}

moment realm_floor(const horizon *h) {
    moment floor = h->clocks[KIND_PATCH].floor;
    for (int type = 0; type < h->rules->type_count; type++)
        floor = earlier(floor, h->clocks[type].floor);
    return floor;
}

hy_point realm_position(const horizon *h, const entity *one, moment when) {
    if (when >= one->since)
        return one->at;
    const void *shown = entity_shown_earlier(one, h->stride[one->kind], when);
    return agent_position(h->rules, &h->rules->types[one->kind], one->id, shown);
}

static size_t forget(horizon *h, entity *one) {
    return entity_forget(one, h->stride[one->kind], step_end(h, h->closed)) +
           snapshots_forget(one, h->closed);
}

static void sweep_agents(horizon *h) {
    entity **all = BUFFER_ITEMS(entity *, &h->agents);
    size_t kept = 0;
    for (size_t i = 0, count = BUFFER_COUNT(entity *, &h->agents); i < count; i++) {
        entity *one = all[i];
        if (one->died <= step_end(h, h->closed) && !one->dirty) {
            id_map_remove(&h->by_id, one->id);
            discard(h, one);
            continue;
        }
        h->kept += forget(h, one);
        if (kept < i)
            note_index(h, one->id, kept);
        all[kept++] = one;
    }
    h->agents.size = kept * sizeof(entity *);
}

/* A sweep visits everything, so it waits for garbage in proportion. */
static size_t sweep_cost(const horizon *h) {
    size_t cost = SWEEP_BYTES_PER_ENTITY * (BUFFER_COUNT(entity *, &h->agents) + (size_t)h->patch_count);
    for (int type = 0; type < h->rules->type_count; type++)
        cost += (size_t)buckets_count(h->atlases[type].tiles);
    return cost + h->kept / 4;
}

void realm_sweep(horizon *h) {
    if (h->swept == h->closed || h->added < sweep_cost(h))
        return;
    h->swept = h->closed;
    h->kept = h->added = 0;
    for (int type = 0; type < h->rules->type_count; type++)
        atlas_forget(&h->atlases[type], step_end(h, h->closed));
    sweep_agents(h);
    for (int64_t i = 0; i < h->patch_count; i++)
        h->kept += forget(h, h->patches[i]);
}

bool realm_is_full(const horizon *h) {
    size_t open_step = sizeof(page) + census_size(h->rules) + 4 * sizeof(id_entry) +
                       (size_t)(h->step_moments * (h->rules->type_count + 2)) * sizeof(int64_t);
    return h->kept + h->added + h->book.pages.count * open_step > HISTORY_BUDGET;
}
