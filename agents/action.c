/* The part of the model interface that makes effects: messages, links, writes to cells, claims and births. */
#include "agents/manners.h"

enum { LARGEST_MESSAGE = 1 << 20 };

static uint64_t ticket_for(const turn *now, uint64_t contest) {
    uint64_t draw = scramble(now->rules->seed + (turn_moment(now) >> 4) * UINT64_C(0x9e3779b97f4a7c15));
    return scramble(scramble(draw + (uint64_t)now->agent.id) + contest);
}

effect *turn_emit(turn *now, buffer *list, effect_kind kind, int64_t target, const void *payload,
                  size_t size) {
    effect *one = buffer_extend(list, sizeof *one + round_to_8(size));
    if (!one)
        turn_fail(now, "out of memory");
    *one = (effect){.ticket = ticket_for(now, (uint64_t)target),
                    .from = now->agent.id,
                    .target = target,
                    .sequence = now->result.sequence++,
                    .size = (uint32_t)size,
                    .kind = kind};
    if (size) {
        memset((char *)effect_payload(one) + round_to_8(size) - 8, 0, 8);
        state_copy(effect_payload(one), payload, size);
    }
    return one;
}

static void check_id(turn *now, hy_id other, const char *caller) {
    if (other < 0)
        turn_fail(now, "%s: %lld is not an id", caller, (long long)other);
    check_reach_id(now, other);
    if (now->type->limits_acts)
        check_act_id(now, other);
}

static void check_cell_to_change(turn *now, hy_cell cell, const char *caller) {
    check_cell(now, cell, caller);
    check_reach_cell(now, cell);
    if (now->type->limits_acts)
        check_act(now, HY_CELLS, space_cell_position(&now->rules->space, cell));
}

void hy_send(hy_agent *self, hy_id to, const void *data, size_t size) {
    turn *now = turn_during(self, WHEN_ACTING, __func__);
    check_id(now, to, __func__);
    if (size > LARGEST_MESSAGE)
        turn_fail(now, "its message has %zu bytes; the limit is 1 MB", size);
    if (now->senses->deliver && (self->step || now->rules->model->events))
        now->senses->deliver(now, to, data, size);
    else
        turn_emit(now, &now->effects, EFFECT_MESSAGE, to, data, size);
}

static void change_link(hy_agent *self, effect_kind kind, hy_id other, double weight, const char *caller) {
    turn *now = turn_during(self, WHEN_ACTING, caller);
    if (!now->rules->network)
        turn_fail(now, "%s needs hy_network in setup", caller);
    if (!now->rules->weighted && weight != 1)
        turn_fail(now, "%s: a weight other than 1 needs hy_network with HY_WEIGHTED", caller);
    check_id(now, other, caller);
    /* Both ends get one ticket, so that they agree on the outcome if each changes the link at once. */
    uint64_t ticket = ticket_for(now, (uint64_t)self->id ^ (uint64_t)other);
    for (int end = 0; other != self->id && end < (now->rules->directed ? 1 : 2); end++) {
        effect *one = turn_emit(now, &now->effects, kind, end ? other : self->id, NULL, 0);
        one->other = end ? self->id : other;
        one->value = weight;
        one->ticket = ticket;
    }
}

void hy_link(hy_agent *self, hy_id other, double weight) {
    change_link(self, EFFECT_LINK, other, weight, __func__);
}

/* Not at the start, so that the founders' links of an unweighted network can be made in any order. */
void hy_unlink(hy_agent *self, hy_id other) {
    turn_during(self, WHEN_SEEING, __func__);
    change_link(self, EFFECT_UNLINK, other, 1, __func__);
}

static effect *emit_on_layer(turn *now, buffer *list, effect_kind kind, int layer, hy_cell cell,
                             const char *caller) {
    if (layer < 0 || layer >= now->rules->layer_count)
        turn_fail(now, "%s: there is no layer %d", caller, layer);
    check_cell_to_change(now, cell, caller);
    effect *one = turn_emit(now, list, kind, cell, NULL, 0);
    one->detail = (uint8_t)layer;
    return one;
}

void hy_layer_add(hy_agent *self, int layer, hy_cell cell, double amount) {
    turn *now = turn_during(self, WHEN_ACTING, __func__);
    emit_on_layer(now, &now->effects, EFFECT_ADD, layer, cell, __func__)->value = amount;
}

effect *turn_won(const turn *now, effect_kind kind, int64_t target) {
    effect *claims = BUFFER_ITEMS(effect, &now->claims);
    for (size_t i = 0; i < BUFFER_COUNT(effect, &now->claims); i++)
        if (claims[i].won && claims[i].kind == kind && (target < 0 || claims[i].target == target))
            return &claims[i];
    return NULL;
}

static bool owns(const turn *now, hy_cell cell) {
    const space *world = &now->rules->space;
    if (now->type->cells
            ? cell == now->agent.id
            : world->exclusive && now->type->placed && cell == space_cell_of(world, turn_start(now)))
        return true;
    return turn_won(now, EFFECT_CLAIM_VALUE, cell) || turn_won(now, EFFECT_CLAIM_MOVE, cell) ||
           turn_won(now, EFFECT_CLAIM_ROOM, cell);
}

void hy_layer_set(hy_agent *self, int layer, hy_cell cell, double value) {
    turn *now = turn_during(self, WHEN_ACTING, __func__);
    emit_on_layer(now, &now->effects, EFFECT_SET, layer, cell, __func__)->value = value;
    if (now->owners_only && self->step && !owns(now, cell))
        turn_fail(now,
                  "it set cell %lld of layer %s, which it does not own; under the parallel strategy use "
                  "hy_layer_add "
                  "or hy_claim_value",
                  (long long)cell, now->rules->model->layers[layer].name);
}

static turn *claiming(hy_agent *self, const char *caller) {
    turn *now = turn_during(self, IN(STAGE_UPDATE), caller);
    if (now->receiving)
        refuse_stage(now, caller);
    return now;
}

int hy_claims(const hy_agent *self) {
    const turn *now = turn_of(self);
    return now->stage == STAGE_CELL || now->stage == STAGE_RECEIVE ? 0
                                                                   : (int)BUFFER_COUNT(effect, &now->claims);
}

int hy_claim_value(hy_agent *self, int layer, hy_cell cell, double expected, double replacement) {
    turn *now = claiming(self, __func__);
    effect *claim = emit_on_layer(now, &now->claims, EFFECT_CLAIM_VALUE, layer, cell, __func__);
    claim->expected = expected;
    claim->value = replacement;
    return hy_claims(self) - 1;
}

static int claim_cell(turn *now, effect_kind kind, hy_cell cell, const char *caller) {
    if (!now->rules->space.exclusive)
        turn_fail(now, "%s needs a grid with HY_EXCLUSIVE", caller);
    check_cell_to_change(now, cell, caller);
    turn_emit(now, &now->claims, kind, cell, NULL, 0);
    return hy_claims(&now->agent) - 1;
}

int hy_claim_move(hy_agent *self, hy_cell cell) {
    turn *now = claiming(self, __func__);
    if (!now->type->placed)
        turn_fail(now, "it cannot move: its type has no fields x and y");
    for (int i = 0; i < hy_claims(self); i++)
        if (BUFFER_ITEMS(effect, &now->claims)[i].kind == EFFECT_CLAIM_MOVE)
            turn_fail(now, "it called hy_claim_move twice in one update");
    int claim = claim_cell(now, EFFECT_CLAIM_MOVE, cell, __func__);
    check_speed(now, space_cell_position(&now->rules->space, cell));
    return claim;
}

int hy_claim_room(hy_agent *self, hy_cell cell) {
    return claim_cell(claiming(self, __func__), EFFECT_CLAIM_ROOM, cell, __func__);
}

int hy_claim_agent(hy_agent *self, hy_id other) {
    turn *now = claiming(self, __func__);
    if (other == self->id)
        turn_fail(now, "it claimed itself");
    check_id(now, other, __func__);
    turn_emit(now, &now->claims, EFFECT_CLAIM_AGENT, other, NULL, 0);
    return hy_claims(self) - 1;
}

bool hy_won(const hy_agent *self, int claim) {
    const turn *now = turn_during(self, IN(STAGE_SETTLE), __func__);
    return claim >= 0 && claim < hy_claims(self) && BUFFER_ITEMS(effect, &now->claims)[claim].won;
}

int64_t hy_claim_target(const hy_agent *self, int claim) {
    if (claim < 0 || claim >= hy_claims(self))
        turn_fail(turn_of(self), "hy_claim_target: it made no claim %d", claim);
    return BUFFER_ITEMS(effect, &turn_of(self)->claims)[claim].target;
}

/* Draws count up from 0 and births down from the top, so the two never meet. Founders from an earlier run
 * with the same seed may hold the very ids that their parents now draw again. */
static hy_id new_id(turn *now) {
    for (;;) {
        uint64_t draw = (uint64_t)now->salt << 32 | (UINT32_MAX - now->result.births++);
        uint64_t bits = random_at(now->rules->seed, (uint64_t)now->agent.id, turn_moment(now), draw).first;
        hy_id id = FIRST_NEWBORN | (hy_id)(bits >> 2);
        if (schema_rank(now->rules, id) < 0)
            return id;
    }
}

void *hy_spawn(hy_agent *self, int type, hy_id *id) {
    turn *now = turn_during(self, WHEN_SEEING, __func__);
    check_type(now, type, __func__);
    const agent_type *kind = &now->rules->types[type];
    if (kind->cells)
        turn_fail(now, "hy_spawn: type %s fills the cells, and cannot be born", kind->declared->name);
    newborn child = {new_id(now), type, turn_scratch(now, kind->size)};
    state_copy(child.state, kind->initial, kind->size);
    if (kind->placed && has_place(now->type))
        agent_place(now->rules, kind, child.state, turn_position(now));
    if (!buffer_add(&now->newborns, &child, sizeof child))
        turn_fail(now, "out of memory");
    if (id)
        *id = child.id;
    return child.state;
}

static void check_cradle(turn *now, size_t index) {
    const schema *rules = now->rules;
    const newborn *children = BUFFER_ITEMS(newborn, &now->newborns), *child = &children[index];
    const agent_type *kind = &rules->types[child->type];
    hy_point at = agent_position(rules, kind, child->id, child->state);
    if (kind->placed && !space_admit(&rules->space, &at))
        turn_fail(now, "its newborn's position (%g, %g) is outside the world", at.x, at.y);
    check_reach(now, child->type, at, 0);
    if (now->type->limits_acts)
        check_act(now, child->type, at);
    if (!kind->placed)
        return;
    agent_place(rules, kind, child->state, at);
    if (!rules->space.exclusive)
        return;
    hy_cell cell = space_cell_of(&rules->space, at);
    bool room = turn_won(now, EFFECT_CLAIM_ROOM, cell);
    for (size_t i = 0; i < index && room; i++) {
        const agent_type *sibling = &rules->types[children[i].type];
        room = !sibling->placed ||
               space_cell_of(&rules->space, agent_position(rules, sibling, 0, children[i].state)) != cell;
    }
    if (!room)
        turn_fail(
            now, "on an exclusive grid each newborn needs a cell won with hy_claim_room; (%g, %g) is not one",
            at.x, at.y);
}

bool turn_bears(const turn *now, hy_id id) {
    for (size_t i = 0; i < BUFFER_COUNT(newborn, &now->newborns); i++)
        if (BUFFER_ITEMS(newborn, &now->newborns)[i].id == id)
            return true;
    for (size_t at = 0; at < now->effects.size;) {
        const effect *one = (const void *)(now->effects.data + at);
        if (one->kind == EFFECT_BIRTH && one->target == id)
            return true;
        at += effect_span(one);
    }
    return false;
}

void turn_register_births(turn *now) {
    for (size_t i = 0; i < BUFFER_COUNT(newborn, &now->newborns); i++) {
        check_cradle(now, i);
        const newborn *child = &BUFFER_ITEMS(newborn, &now->newborns)[i];
        size_t size = now->rules->types[child->type].size;
        turn_emit(now, &now->effects, EFFECT_BIRTH, child->id, child->state, size)->detail =
            (uint8_t)child->type;
    }
    now->newborns.size = 0;
}
