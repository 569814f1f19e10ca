#include "coordinator/horizon/founding.h"

#include "coordinator/horizon/arrivals.h"
#include "coordinator/horizon/patches.h"
#include "coordinator/horizon/realm.h"
#include "coordinator/horizon/snapshots.h"
#include "coordinator/horizon/split.h"
#include "coordinator/horizon/stages.h"

#include <inttypes.h>
#include <stdlib.h>

static double *cell_value(const horizon *h, int layer, hy_cell cell) {
    size_t offset;
    entity *patch = patches_locate(h, layer, cell, &offset);
    return (double *)entity_shown(patch) + offset;
}

static void make_layers(turn *now) {
    const horizon *h = now->engine;
    for (int layer = 0; layer < h->rules->layer_count; layer++)
        for (hy_cell cell = 0;
             !(h->rules->origin.layers >> layer & 1) && cell < space_cells(&h->rules->space); cell++) {
            *cell_value(h, layer, cell) = turn_layer_init(now, layer, cell);
            turn_keep_tallies(now);
        }
}

static void take_layer(horizon *h, const piece *one) {
    for (uint64_t i = 0; i < one->count; i++)
        *cell_value(h, (int)one->detail, one->first + (hy_cell)i) = ((const double *)piece_body(one))[i];
}

static void found(turn *now, int type, hy_id id) {
    horizon *h = now->engine;
    memset(h->draft, 0, h->stride[type]);
    turn_begin(now, type, id, h->draft, h->draft);
    turn_found_agent(now);
    turn_keep_tallies(now);
    entity *one = now->result.dying ? NULL : realm_add(h, type, id, h->draft, 0, h->rank);
    if (one)
        stage_keep_wishes(h, one);
}

static void take_agents(horizon *h, const piece *one) {
    agent_record given;
    for (size_t offset = 0; horizon_sound(h) && piece_next_agent(h->rules, one, &offset, &given);) {
        entity *agent = given.fresh ? NULL
                                    : realm_add(h, given.type, given.id, given.state,
                                                step_end(h, h->context->first_step), h->rank);
        if (agent)
            record_restore(h, agent, &given);
        else if (given.fresh && h->rules->origin.agents) /* otherwise it is among the founders */
            found(&h->turn, given.type, given.id);
    }
}

static void link_given(horizon *h, hy_id from, hy_id to, double weight) {
    entity *one = realm_find(h, from);
    if (one && from != to)
        link_set(h, one, (agent_link){to, weight});
}

static void take_links(horizon *h, const piece *one) {
    const input_link *links = piece_body(one);
    for (uint64_t i = 0; i < one->count; i++) {
        link_given(h, links[i].from, links[i].to, links[i].weight);
        if (!h->rules->directed)
            link_given(h, links[i].to, links[i].from, links[i].weight);
    }
}

static void take_given(horizon *h, piece_kind kind, void (*take)(horizon *h, const piece *one)) {
    for (size_t at = 0; at < h->given.size && horizon_sound(h);) {
        const piece *one = (const void *)(h->given.data + at);
        if (one->kind == kind)
            take(h, one);
        at += one->size;
    }
}

static void make_founders(turn *now) {
    horizon *h = now->engine;
    const schema *rules = h->rules;
    for (int64_t rank = 0; !rules->origin.agents && rank < rules->founders && horizon_sound(h); rank++)
        found(now, schema_founder_type(rules, rank), schema_founder(rules, rank));
    if (!rules->origin.agents || rules->cell_type < 0)
        return;
    for (hy_cell cell = 0; cell < space_cells(&rules->space) && horizon_sound(h); cell++)
        if (!realm_find(h, cell))
            realm_add(h, rules->cell_type, cell, rules->types[rules->cell_type].initial, 0, h->rank);
}

static void connect_founders(turn *now) {
    horizon *h = now->engine;
    EACH_ENTITY (one, &h->agents) {
        const agent_type *type = &h->rules->types[one->kind];
        if (!type->declared->connect && !h->rules->pattern)
            continue;
        turn_begin(now, one->kind, one->id, state_of(h, one), entity_shown(one));
        turn_connect(now);
        turn_keep_tallies(now);
        agent_show(type, entity_shown(one), state_of(h, one));
        one->priority = now->result.prioritised ? entity_priority(now->priority) : one->priority;
    }
}

static void make_everything(turn *now, void *unused) {
    (void)unused;
    horizon *h = now->engine;
    take_given(h, PIECE_LAYER, take_layer);
    if (!h->context->resumed)
        make_layers(now);
    take_given(h, PIECE_AGENTS, take_agents);
    if (h->context->resumed)
        return;
    make_founders(now);
    take_given(h, PIECE_LINKS, take_links);
    connect_founders(now);
}

static void apply_first_effects(horizon *h) {
    const buffer *effects = &h->turn.effects;
    for (size_t at = 0; at < effects->size;) {
        const effect *one = (const void *)(effects->data + at);
        entity *target = effect_on_cell(one) ? patches_locate(h, 0, one->target, &(size_t){0})
                                             : realm_find(h, one->target);
        if (target)
            arrivals_send(h, target, one, 0);
        h->progress.dropped += !target && !h->rank && one->kind == EFFECT_MESSAGE;
        at += effect_span(one);
    }
    EACH_ENTITY (one, &h->agents)
        if (arrivals_sort(h, one)) {
            arrivals_take(h, one);
            buffer_free(&one->bag->arrivals);
        }
    for (int64_t i = 0; i < h->patch_count; i++)
        if (arrivals_sort(h, h->patches[i])) {
            patches_take(h, entity_shown(h->patches[i]));
            arrivals_clear(h->patches[i]);
        }
}

static void check_room(horizon *h) {
    id_map taken = {0};
    EACH_ENTITY (one, &h->agents) {
        if (!h->rules->types[one->kind].placed)
            continue;
        uint64_t *holder = id_map_put(&taken, space_cell_of(&h->rules->space, one->at));
        if (!enough(h, holder))
            break;
        if (*holder)
            fault_set(h->context->error, FAULT_INPUT,
                      "agents %" PRIu64 " and %" PRId64
                      " both start at (%g, %g), but a cell of this grid holds one",
                      *holder - 1, one->id, one->at.x, one->at.y);
        *holder = (uint64_t)one->id + 1;
    }
    id_map_free(&taken);
}

bool founding_make(horizon *h, census *tallies) {
    if (!split_share(h, &h->given))
        return false;
    patches_start(h, h->context->first_step);
    h->turn.tallies = tallies;
    if (turn_guard(&h->turn, make_everything, NULL) != TURN_DONE)
        return fault_set(h->context->error, h->turn.error.kind, "%s", h->turn.error.text);
    buffer_free(&h->given);
    if (h->turn.effects.size)
        apply_first_effects(h);
    buffer_free(&h->turn.effects);
    if (h->rules->space.exclusive)
        check_room(h);
    return horizon_sound(h);
}
