#include "coordinator/horizon/senses.h"

#include "agents/keyed_sort.h"
#include "coordinator/horizon/blockers.h"
#include "coordinator/horizon/patches.h"
#include "coordinator/horizon/realm.h"
#include "coordinator/horizon/steps.h"

static void require(turn *now, bool met) {
    if (!met)
        turn_abandon(now);
}

static inline void consider(turn *now, const stay *here, hy_point centre, double radius,
                            const entity *except) {
    horizon *h = now->engine;
    const entity *other = here->one;
    moment when = h->reading;
    if (here->from > when || here->until <= when || other == except ||
        !space_within(&h->rules->space, centre, realm_position(h, other, when), radius))
        return;
    if (!BUFFER_PUSH(
            keyed, &h->sighted,
            {(uint64_t)other->id, {.item = (void *)entity_shown_at(other, h->stride[other->kind], when)}}))
        turn_fail(now, "out of memory");
}

/* Adds to `h->sighted` the ids and states, by bucket and id. */
static void sight(turn *now, int type, hy_point centre, double radius, const entity *except) {
    horizon *h = now->engine;
    const atlas *map = &h->atlases[type];
    EACH_BUCKET (walk, map, centre, radius) {
        size_t first = BUFFER_COUNT(keyed, &h->sighted);
        EACH_STAY (here, map, walk.bucket, present)
            consider(now, here, centre, radius, except);
        EACH_STAY (here, map, walk.bucket, past)
            consider(now, here, centre, radius, except);
        size_t count = BUFFER_COUNT(keyed, &h->sighted) - first;
        if (count > 1)
            keyed_sort(BUFFER_ITEMS(keyed, &h->sighted) + first, turn_scratch(now, count * sizeof(keyed)),
                       count);
    }
}

static void require_type(turn *now, int type, hy_point centre, double radius) {
    horizon *h = now->engine;
    require(now, need_met(h, &(need){centre, &h->bounds.sources[type], radius, h->reading}));
}

static hy_agents within(turn *now, int type, hy_point centre, double radius) {
    horizon *h = now->engine;
    /* The turn has held the query to the agent's range, which may have been cleared as a whole. */
    if (h->acting->clear[0] <= h->reading)
        require_type(now, type, centre, radius);
    h->looked = true;
    h->sighted.size = 0;
    sight(now, type, centre, radius, h->acting);
    size_t count = BUFFER_COUNT(keyed, &h->sighted);
    intptr_t *states = turn_scratch(now, count * (sizeof(intptr_t) + sizeof(hy_id)) + 1);
    hy_id *ids = (hy_id *)(states + count);
    for (size_t i = 0; i < count; i++) {
        states[i] = (intptr_t)BUFFER_ITEMS(keyed, &h->sighted)[i].item;
        ids[i] = (hy_id)BUFFER_ITEMS(keyed, &h->sighted)[i].key;
    }
    return turn_found(now, type, centre, states, ids, count);
}

static bool empty(turn *now, hy_cell cell) {
    horizon *h = now->engine;
    hy_point centre = space_cell_position(&h->rules->space, cell);
    h->sighted.size = 0;
    for (int type = 0; type < h->rules->type_count; type++)
        if (h->rules->types[type].placed) {
            require_type(now, type, centre, 0);
            sight(now, type, centre, 0, NULL);
        }
    return !h->sighted.size;
}

entity *sense_agent(turn *now, hy_id id) {
    horizon *h = now->engine;
    entity *other = realm_find(h, id);
    /* An unknown newborn is either long dead, or the child of an agent that lags. */
    if (other || (id >= FIRST_NEWBORN && !turn_bears(now, id)))
        require(now, need_met_by(h, other, h->reading));
    return other && entity_lives(other, h->reading) ? other : NULL;
}

static const void *read_agent(turn *now, hy_id id, int *type) {
    const horizon *h = now->engine;
    const entity *other = sense_agent(now, id);
    if (!other)
        return NULL;
    *type = other->kind;
    return entity_shown_at(other, h->stride[other->kind], h->reading);
}

static double layer(turn *now, int index, hy_cell cell) {
    horizon *h = now->engine;
    size_t offset;
    entity *patch = patches_locate(h, index, cell, &offset);
    require(now, patch->clock >= h->reading || need_met_by(h, patch, h->reading));
    return ((const double *)entity_shown_at(patch, h->stride[KIND_PATCH], h->reading))[offset];
}

static const agent_link *links(turn *now, size_t *count) {
    const baggage *bag = ((const horizon *)now->engine)->acting->bag;
    *count = bag ? BUFFER_COUNT(agent_link, &bag->links) : 0;
    return bag ? BUFFER_ITEMS(agent_link, &bag->links) : NULL;
}

const senses horizon_senses = {
    .within = within, .read = read_agent, .empty = empty, .layer = layer, .links = links};

bool senses_guard(horizon *h, entity *one, moment reading, void (*body)(turn *now, void *entity)) {
    turn *now = &h->turn;
    h->acting = one;
    h->reading = reading;
    now->agent.step = step_of(h, one->clock);
    now->phase = phase_of(h, one->clock);
    now->effects.size = now->claims.size = now->watches.size = 0;
    page *book = steps_page(h, now->agent.step);
    turn_outcome ended = book ? turn_guard(now, body, one) : TURN_FAILED;
    if (ended == TURN_DONE) {
        now->tallies = book->own;
        turn_keep_tallies(now);
    } else if (ended == TURN_FAILED) {
        steps_fail(h, now->agent.step, &now->error);
    }
    return ended == TURN_DONE;
}
