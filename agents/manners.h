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
hy_point turn_position(turn *now);
hy_point turn_start(const turn *now);
void check_type(turn *now, int type, const char *caller);
void check_cell(turn *now, hy_cell cell, const char *caller);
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
