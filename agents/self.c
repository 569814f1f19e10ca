/* The part of the model interface about the agent itself: its clock, its place, its sleep and its end. */
#include "agents/manners.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

int hy_phase(const hy_agent *self) { return turn_of(self)->phase; }

double hy_time(const hy_agent *self) {
    const turn *now = turn_of(self);
    if (now->rules->model->events)
        return now->event_time;
    if (now->time_offset == 0 || now->stage == STAGE_CELL)
        return (double)self->step;
    uint64_t bits = random_at(now->rules->seed, (uint64_t)self->id, STAGE_OTHER, 0).first;
    return (double)self->step + now->time_offset * random_unit(bits);
}

const hy_world *hy_world_of(const hy_agent *self) { return &turn_of(self)->world; }

double hy_global(const hy_agent *self, int global) {
    turn *now = turn_of(self);
    if (global < 0 || global >= now->rules->global_count)
        turn_fail(now, "hy_global: there is no global %d; name it in .globals", global);
    return now->globals[global];
}

void hy_tally(hy_agent *self, int metric_index, double amount) {
    turn *now = turn_of(self);
    if (metric_index < 0 || metric_index >= now->rules->metric_count ||
        now->rules->metrics[metric_index].declared->kind != HY_TOTAL)
        turn_fail(now, "hy_tally: metric %d is not of kind HY_TOTAL", metric_index);
    if (!BUFFER_PUSH(tally, &now->pending_tallies, {metric_index, amount}))
        turn_fail(now, "out of memory");
}

void hy_stop(hy_agent *self) {
    turn *now = turn_during(self, WHEN_SEEING, __func__);
    if (now->rules->goal != HY_NOBODY && now->rules->goal != self->id)
        turn_fail(now, "it called hy_stop, but only the goal, agent %lld, may", (long long)now->rules->goal);
    now->result.stopping = true;
}

void hy_prioritise(hy_agent *self, double priority) {
    turn *now = turn_of(self);
    now->priority = isnan(priority) ? 0 : priority;
    now->result.prioritised = true;
}

void hy_die(hy_agent *self) {
    turn *now = turn_during(self, WHEN_SEEING | IN(STAGE_INIT) | IN(STAGE_CLAIMED), __func__);
    now->result.dying = true;
}

void hy_sleep_until(hy_agent *self, int64_t step) {
    turn *now = turn_during(self, WHEN_SEEING | IN(STAGE_INIT), __func__);
    now->result.wake_at = step > self->step ? step : 0;
}

uint64_t watch_sight(const void *shown, size_t size) { return shown ? XXH3_64bits(shown, size) | 1 : 0; }

static void add_watch(turn *now, watch one) {
    if (!buffer_add(&now->watches, &one, sizeof one))
        turn_fail(now, "out of memory");
}

void hy_watch(hy_agent *self, hy_id other) {
    turn *now = turn_during(self, WHEN_SEEING, __func__);
    int type = 0;
    const void *shown = other < 0 || other == self->id ? NULL : now->senses->read(now, other, &type);
    if (!shown)
        return;
    check_reach_agent(now, other, type, shown);
    add_watch(now, (watch){other, -1, watch_sight(shown, now->rules->types[type].size)});
}

void hy_watch_cell(hy_agent *self, int layer, hy_cell cell) {
    turn *now = turn_during(self, WHEN_SEEING | IN(STAGE_INIT), __func__);
    double value = hy_layer_at(self, layer, cell);
    add_watch(now, (watch){cell, layer, watch_sight(&value, sizeof value)});
}

static _Noreturn void refuse_position(turn *now, hy_point at) {
    hy_point extent = now->rules->space.extent;
    if (!isfinite(at.x + at.y + at.z))
        turn_fail(now, "its position is not a finite number (NaN or infinity): x = %g, y = %g", at.x, at.y);
    if (extent.z > 0)
        turn_fail(now, "its position (%g, %g, %g) is outside the world of %g by %g by %g", at.x, at.y, at.z,
                  extent.x, extent.y, extent.z);
    turn_fail(now, "its position (%g, %g) is outside the world of %g by %g", at.x, at.y, extent.x, extent.y);
}

hy_point turn_position_anywhere(turn *now) {
    const space *world = &now->rules->space;
    if (now->stage == STAGE_CELL)
        return space_cell_position(world, now->agent.id);
    if (!has_place(now->type))
        turn_fail(now, "it has no place: give the model a space, and the type fields x and y");
    hy_point at = agent_position(now->rules, now->type, now->agent.id, now->agent.state);
    hy_point admitted = at;
    if (!space_admit(world, &admitted))
        refuse_position(now, at);
    return admitted;
}

hy_point hy_position(const hy_agent *self) { return turn_position(turn_of(self)); }

hy_point hy_offset_to(const hy_agent *self, hy_point point) {
    turn *now = turn_of(self);
    if (now->rules->space.torus)
        space_admit(&now->rules->space, &point);
    return space_offset(&now->rules->space, turn_position(now), point);
}

hy_cell hy_here(const hy_agent *self) {
    turn *now = turn_of(self);
    if (now->stage == STAGE_CELL || now->type->cells)
        return self->id;
    if (!now->rules->space.columns)
        turn_fail(now, "this space has no cells");
    return space_cell_of(&now->rules->space, turn_position(now));
}

hy_cell hy_cell_at(const hy_agent *self, int64_t x, int64_t y) {
    return space_cell_at(&turn_of(self)->rules->space, x, y);
}

hy_cell hy_cell_under(const hy_agent *self, hy_point point) {
    const space *world = &turn_of(self)->rules->space;
    if (!world->columns)
        turn_fail(turn_of(self), "this space has no cells");
    if (world->kind == SPACE_GRID)
        point = (hy_point){floor(point.x), floor(point.y), 0};
    return space_admit(world, &point) ? space_cell_of(world, point) : HY_NOWHERE;
}

hy_point hy_cell_position(const hy_agent *self, hy_cell cell) {
    check_cell(turn_of(self), cell, __func__);
    return space_cell_position(&turn_of(self)->rules->space, cell);
}

int hy_adjacent(const hy_agent *self, hy_cell cells[8]) {
    return space_adjacent(&turn_of(self)->rules->space, hy_here(self), cells);
}

void hy_move_to(hy_agent *self, hy_cell cell) {
    turn *now = turn_during(self, WHEN_SEEING | IN(STAGE_INIT), __func__);
    if (!now->type->placed)
        turn_fail(now, "it cannot move: its type has no fields x and y");
    agent_place(now->rules, now->type, self->state, hy_cell_position(self, cell));
}
