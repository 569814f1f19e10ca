/* All that a model needs. A model is one constant:
 *
 *     const hy_model hy_this_model = {HY_MODEL("name"), .setup = setup, .types = {...}, .metrics = {...}};
 *
 * It keeps what changes in its agents, layers and globals, never in C variables of its own. Then it runs
 * under any strategy, on any number of threads and nodes. A call that breaks a rule stated here does not
 * return: it fails the run with a message that names the agent.
 */
#ifndef HYLA_MODEL_H
#define HYLA_MODEL_H

#include "declare.h"
#include "event.h"

/* ---- Setting up: for hy_model.setup ---- */

enum {
    HY_TORUS = 1,     /* the edges wrap */
    HY_HEXAGONS = 2,  /* odd rows lie half a cell to the right */
    HY_FOUR_WAY = 4,  /* distance is |dx| + |dy|, not the larger of the two */
    HY_EXCLUSIVE = 8, /* one agent a cell; agents move with hy_claim_move */
    HY_DIRECTED = 16, /* a link is known only to the agent that made it */
    HY_WEIGHTED = 32
};

/* An agent's place is its fields x and y: `int` on a grid, `double` in continuous space, with z if `depth`
 * is above 0. It starts at random. A layer read from a file sets the size of a grid. */
HY_API void hy_grid(hy_world *world, int64_t width, int64_t height, unsigned flags);
HY_API void hy_continuous(hy_world *world, double width, double height, double depth, unsigned flags);
/* Allows links, with a space or without. */
HY_API void hy_network(hy_world *world, unsigned flags);

/* Adds founders, with the next ids. */
HY_API void hy_populate(hy_world *world, int type, int64_t count);
/* Adds one founder for each cell, whose id is its cell. It has no fields x and y. Comes before hy_populate.
 */
HY_API void hy_populate_cells(hy_world *world, int type);

/* Link the founders, unless links come from a file. */
HY_API void hy_link_at_random(hy_world *world, double mean_degree);
HY_API void hy_link_small_world(hy_world *world, int degree, double rewiring);
HY_API void hy_link_scale_free(hy_world *world, int links_per_agent);

/* Sets a layer's diffusion, for when it is a parameter. */
HY_API void hy_diffuse(hy_world *world, int layer, double share);

enum { HY_CELLS = -1 };
#define HY_UNAWARE (-1.0)
/* How far an agent moves in one phase, at most. */
HY_API void hy_bound_speed(hy_world *world, int type, double distance);
/* How far from where it began the phase an agent of `type` sees, messages, claims, links to or gives birth to
 * an agent of type `toward`, or uses a cell if that is HY_CELLS. HY_UNAWARE: it never does. */
HY_API void hy_bound_range(hy_world *world, int type, int toward, double distance);
/* Narrows that range for all but seeing: messages, claims, links, births and changes to cells. HY_UNAWARE: it
 * only looks. The less an agent can do from afar, the further others can run ahead of it. */
HY_API void hy_bound_reach(hy_world *world, int type, int toward, double distance);
/* Says that the run is about one agent, which alone may call hy_stop. The model's `stop` is then not used. */
HY_API void hy_goal(hy_world *world, hy_id agent);
/* Turns down the parameters, with a message for the user. */
HY_API void hy_refuse(hy_world *world, const char *format, ...)
    __attribute__((format(printf, 2, 3), noreturn));

/* ---- The world as a whole: for setup, between and stop ---- */

enum { HY_GIVEN_AGENTS = 1, HY_GIVEN_LINKS = 2 };
/* Whether that input came from a file. */
HY_API bool hy_given(const hy_world *world, unsigned input);
HY_API hy_point hy_extent(const hy_world *world);
HY_API int64_t hy_founders(const hy_world *world);
/* The founder with the `rank`th lowest id, from 0, or HY_NOBODY. Not for setup. */
HY_API hy_id hy_founder(const hy_world *world, int64_t rank);
/* These four are not for agents. */
HY_API int64_t hy_steps_done(const hy_world *world);
HY_API double hy_measured(const hy_world *world, int metric);
HY_API double *hy_globals(hy_world *world);
HY_API double hy_world_random(hy_world *world);

/* ---- An agent's own things ---- */

static inline void *hy_state(hy_agent *self) { return self->state; }
static inline const void *hy_params(const hy_agent *self) { return self->params; }
static inline hy_id hy_id_of(const hy_agent *self) { return self->id; }
/* The step under way, from 1; 0 in init and connect. */
static inline int64_t hy_step(const hy_agent *self) { return self->step; }
HY_API int hy_phase(const hy_agent *self);
/* The step plus this agent's time offset; under the event strategy, the time of the event. */
HY_API double hy_time(const hy_agent *self);
HY_API const hy_world *hy_world_of(const hy_agent *self);
HY_API double hy_global(const hy_agent *self, int global);
/* Adds to a metric of kind HY_TOTAL. */
HY_API void hy_tally(hy_agent *self, int metric, double amount);
/* Ends the run after this step. */
HY_API void hy_stop(hy_agent *self);
/* A hint that never changes a result: under horizons, agents of higher priority go first. All start at 0. */
HY_API void hy_prioritise(hy_agent *self, double priority);
HY_API void hy_fail(hy_agent *self, const char *format, ...) __attribute__((format(printf, 2, 3), noreturn));

/* ---- Chance: keyed by the seed, the agent, the step and the number of the draw ---- */

HY_API uint64_t hy_random_bits(hy_agent *self);
HY_API double hy_random(hy_agent *self);                           /* in [0, 1) */
HY_API double hy_uniform(hy_agent *self, double low, double high); /* in [low, high) */
HY_API int64_t hy_below(hy_agent *self, int64_t count);            /* 0 to count - 1 */
HY_API bool hy_chance(hy_agent *self, double probability);
HY_API double hy_normal(hy_agent *self, double mean, double deviation);
HY_API double hy_exponential(hy_agent *self, double mean);
HY_API double hy_gamma(hy_agent *self, double shape, double scale);
HY_API int64_t hy_poisson(hy_agent *self, double mean);
HY_API int64_t hy_binomial(hy_agent *self, int64_t trials, double probability);
/* An index, in proportion to its weight. */
HY_API int hy_choose(hy_agent *self, const double *weights, int count);
/* Any founder, perhaps this agent or a dead one. */
HY_API hy_id hy_random_agent(hy_agent *self);

/* ---- Other agents: their public fields, as the strategy shows them. Secret fields read as 0. ---- */

/* What a query found, in an order that no plan changes. Like every pointer that a query returns, it is valid
 * until the model's function returns. */
typedef struct hy_agents {
    int count;
    uintptr_t base; /* the rest is for the engine */
    const intptr_t *at;
    const void *detail;
} hy_agents;

typedef struct hy_offsets {
    const double *x, *y, *z;
} hy_offsets;

static inline const void *hy_at(hy_agents found, int index) {
    return (const void *)(found.base + (uintptr_t)found.at[index]); /* NOLINT(performance-no-int-to-ptr) */
}

/* The other agents of a type within `radius`, edge included, of where this one now is. */
HY_API hy_agents hy_neighbours(hy_agent *self, int type, double radius);
/* The nearest `count` of those, nearest first, then by id. `radius` may be INFINITY. */
HY_API hy_agents hy_nearest(hy_agent *self, int type, int count, double radius);
HY_API hy_agents hy_agents_in(hy_agent *self, int type, hy_cell cell);
/* The living agents that this one has links to, by id. */
HY_API hy_agents hy_linked(hy_agent *self);
HY_API const hy_id *hy_ids(hy_agent *self, hy_agents found);
/* The shortest way to each, from where this agent was when it asked. Only 3D space has z. */
HY_API hy_offsets hy_offsets_to(hy_agent *self, hy_agents found);
/* For what hy_linked found. */
HY_API const double *hy_weights(hy_agent *self, hy_agents found);
/* NULL, and -1, if there is no such agent. */
HY_API const void *hy_read(hy_agent *self, hy_id other);
HY_API int hy_type_of(hy_agent *self, hy_id other);

/* Runs the next statement with `name` pointing at each agent found. `break` and `continue` work. */
#define HY_EACH(type, name, query)                                                                           \
    for (hy_agents name##_all = (query), *name##_on = &name##_all; name##_on; name##_on = NULL)              \
        for (type *name = NULL; name##_on; name##_on = NULL)                                                 \
            for (int name##_index = 0;                                                                       \
                 name##_index < name##_all.count && (name = (type *)hy_at(name##_all, name##_index), true);  \
                 name##_index++)
/* Neighbours of the agent's own type. */
#define HY_EACH_NEIGHBOUR(state, name, self, radius)                                                         \
    HY_EACH (state, name, hy_neighbours(self, (self)->type, radius))
#define HY_EACH_LINK(state, name, self) HY_EACH (state, name, hy_linked(self))

/* ---- Places. On a torus, Hyla wraps an agent's position after each call. ---- */

HY_API hy_point hy_position(const hy_agent *self);
/* The shortest way from this agent to a point. */
HY_API hy_point hy_offset_to(const hy_agent *self, hy_point point);
/* The cell that the agent is in. In continuous 2D space, cells are squares of side 1. */
HY_API hy_cell hy_here(const hy_agent *self);
/* Wraps on a torus; otherwise HY_NOWHERE if outside. */
HY_API hy_cell hy_cell_at(const hy_agent *self, int64_t x, int64_t y);
/* The same for a point with fractions. */
HY_API hy_cell hy_cell_under(const hy_agent *self, hy_point point);
HY_API hy_point hy_cell_position(const hy_agent *self, hy_cell cell);
/* Fills `cells` with the different cells at distance 1 from this agent's, and returns how many. */
HY_API int hy_adjacent(const hy_agent *self, hy_cell cells[8]);
/* Sets the agent's position. */
HY_API void hy_move_to(hy_agent *self, hy_cell cell);
/* On a grid: whether no agent is in the cell, those of hy_populate_cells aside. */
HY_API bool hy_is_empty(hy_agent *self, hy_cell cell);
/* HY_NOWHERE if there is none. */
HY_API hy_cell hy_random_empty_cell(hy_agent *self);

/* ---- Acting on others. Nothing takes effect before the function returns, immediate messages aside. ---- */

/* Copies up to 1 MB for the receiver's `receive`, and wakes it. */
HY_API void hy_send(hy_agent *self, hy_id to, const void *data, size_t size);
/* Linking again changes the weight. A link to oneself is ignored. */
HY_API void hy_link(hy_agent *self, hy_id other, double weight);
HY_API void hy_unlink(hy_agent *self, hy_id other);

HY_API double hy_layer_at(hy_agent *self, int layer, hy_cell cell);
HY_API void hy_layer_add(hy_agent *self, int layer, hy_cell cell, double amount);
/* Under the parallel strategy only a cell's owner may: the agent that is the cell, or began the phase in it
 * on an exclusive grid, or has just won a claim on it. */
HY_API void hy_layer_set(hy_agent *self, int layer, hy_cell cell, double value);

/* Claims are made in `update` and decided before `settle`. Each returns its number, from 0. */
/* To replace a cell's value, if it is `expected`. */
HY_API int hy_claim_value(hy_agent *self, int layer, hy_cell cell, double expected, double replacement);
/* To move into an empty cell of an exclusive grid. One an update. */
HY_API int hy_claim_move(hy_agent *self, hy_cell cell);
/* To give birth in an empty cell of an exclusive grid, in `settle`. */
HY_API int hy_claim_room(hy_agent *self, hy_cell cell);
/* To take another agent, whose `claimed` then runs. */
HY_API int hy_claim_agent(hy_agent *self, hy_id other);
HY_API int hy_claims(const hy_agent *self);
/* False for a claim that was not made. */
HY_API bool hy_won(const hy_agent *self, int claim);
/* The cell or the id that was claimed. */
HY_API int64_t hy_claim_target(const hy_agent *self, int claim);

/* Returns the newborn's state, to fill in: each field's initial value, and the parent's position. It first
 * acts in the next step. `id` may be NULL. */
HY_API void *hy_spawn(hy_agent *self, int type, hy_id *id);
/* In `update`, this skips nothing: `settle` still runs. */
HY_API void hy_die(hy_agent *self);

/* No update comes before that step, which may be HY_FOREVER, unless a message or a watch wakes the agent. */
HY_API void hy_sleep_until(hy_agent *self, int64_t step);
/* Ends the sleep that this update asks for when the other's public fields change or it dies. */
HY_API void hy_watch(hy_agent *self, hy_id other);
HY_API void hy_watch_cell(hy_agent *self, int layer, hy_cell cell);

#endif
