/* What the files of the model interface share: which call is allowed when, and the checks of declared bounds.
 */
#pragma once

#include "agents/random.h"
#include "agents/turn.h"

#define IN(stage) (1U << (stage))

enum {
    WHEN_SEEING = IN(STAGE_UPDATE) | IN(STAGE_SETTLE) | IN(STAGE_RECEIVE),
    WHEN_ACTING = WHEN_SEEING | IN(STAGE_INIT) | IN(STAGE_CONNECT)
};

typedef struct {
    hy_id id;
    int type;
    void *state;
} newborn;

typedef struct {
    int metric;
    double amount;
} tally;

static inline turn *turn_of(const hy_agent *self) { return (turn *)self; }

_Noreturn void refuse_stage(turn *now, const char *caller);

static inline turn *turn_during(const hy_agent *self, unsigned stages, const char *caller) {
    turn *now = turn_of(self);
    if (!(stages & IN(now->stage)))
        refuse_stage(now, caller);
    return now;
}

static inline uint64_t turn_moment(const turn *now) {
    return (uint64_t)now->agent.step << 8 | (uint64_t)now->phase << 4 | now->stage;
}

static inline bool has_place(const agent_type *type) { return type->placed || type->cells; }

/* Where the agent, or the cell, now is: wrapped, and inside the world. */
hy_point turn_position_anywhere(turn *now);
static inline hy_point turn_position(turn *now) {
    if (now->stage == STAGE_CELL || !has_place(now->type))
        return turn_position_anywhere(now);
    const hy_point *extent = &now->rules->space.extent;
    hy_point at = agent_position(now->rules, now->type, now->agent.id, now->agent.state);
    return at.x >= 0 && at.y >= 0 && at.x < extent->x && at.y < extent->y && at.z == 0
               ? at
               : turn_position_anywhere(now);
}

static inline hy_point turn_start(const turn *now) {
    return agent_position(now->rules, now->type, now->agent.id, now->before);
}

/* Whether a placed agent is, to the bit, where it began the phase. That place is known to be lawful. */
static inline bool turn_unmoved(const turn *now) {
    const agent_type *type = now->type;
    const char *state = now->agent.state, *before = now->before;
    if (now->rules->space.kind == SPACE_GRID)
        return !memcmp(state + type->x, before + type->x, sizeof(int)) &&
               !memcmp(state + type->y, before + type->y, sizeof(int));
    return !memcmp(state + type->x, before + type->x, sizeof(double)) &&
           !memcmp(state + type->y, before + type->y, sizeof(double)) &&
           (now->rules->space.extent.z == 0 || !memcmp(state + type->z, before + type->z, sizeof(double)));
}

/* A quick test that a way is no longer than `limit`. False says nothing. */
static inline bool plainly_within(const space *world, double across, double down, double deep, double limit) {
    if (world->kind == SPACE_CONTINUOUS)
        return limit >= 0 && across * across + down * down + deep * deep <= limit * limit * (1 + 1e-9);
    if (world->hexagons || world->four_way)
        return fabs(across) + fabs(down) <= limit;
    return (fabs(across) <= limit) & (fabs(down) <= limit);
}

void check_type(turn *now, int type, const char *caller);
_Noreturn void refuse_cell(turn *now, hy_cell cell, const char *caller);
static inline void check_cell(turn *now, hy_cell cell, const char *caller) {
    if (cell < 0 || cell >= space_cells(&now->rules->space))
        refuse_cell(now, cell, caller);
}

/* These fail the turn if a declared bound is broken. */
void check_reach(turn *now, int toward, hy_point point, double radius);
void check_reach_agent(turn *now, hy_id other, int type, const void *shown);
void check_reach_id(turn *now, hy_id other);
void check_reach_cell(turn *now, hy_cell cell);
/* For a type that `limits_acts`. `toward` may be HY_CELLS. */
void check_act(turn *now, int toward, hy_point point);
void check_act_id(turn *now, hy_id other);
void check_speed(turn *now, hy_point to);

/* Appends an effect with this turn's sender, ticket and sequence. The pointer lasts until the next. */
effect *turn_emit(turn *now, buffer *list, effect_kind kind, int64_t target, const void *payload,
                  size_t size);
/* The claim of this kind on this target that the agent has won, or NULL. A target below 0 matches any. */
effect *turn_won(const turn *now, effect_kind kind, int64_t target);
void turn_register_births(turn *now);
void turn_link_pattern(turn *now);
