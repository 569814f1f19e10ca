#include "agents/manners.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct scratch_block {
    struct scratch_block *older;
} scratch_block;

/* Only so that a crash can be traced to an agent. */
static _Thread_local turn *running __attribute__((tls_model("initial-exec")));

void turn_init(turn *now, const schema *rules, const senses *answers, void *engine) {
    *now = (turn){.agent.params = rules->params,
                  .senses = answers,
                  .engine = engine,
                  .globals = rules->globals,
                  .rules = rules,
                  .stage = STAGE_OTHER,
                  .world = {.rules = rules, .steps_done = -1}};
}

void turn_release(turn *now) {
    buffer *owned[] = {&now->effects, &now->claims, &now->watches, &now->pending_tallies, &now->newborns};
    for (size_t i = 0; i < sizeof owned / sizeof owned[0]; i++)
        buffer_free(owned[i]);
    while (now->scratch_blocks) {
        scratch_block *older = now->scratch_blocks->older;
        free(now->scratch_blocks);
        now->scratch_blocks = older;
    }
}

/* The old block may still be in use, so it stays; doubling keeps the waste below half. */
void *turn_more_scratch(turn *now, size_t size) {
    size_t room = 2 * (size + (size_t)(now->scratch_end - now->scratch_start)) + 4096;
    scratch_block *block = malloc(sizeof *block + room);
    if (!block)
        turn_fail(now, "out of memory");
    block->older = now->scratch_blocks;
    now->scratch_blocks = block;
    now->scratch_start = (char *)(block + 1);
    now->scratch_next = now->scratch_start + size;
    now->scratch_end = now->scratch_start + room;
    return now->scratch_start;
}

turn_outcome turn_guard(turn *now, void (*body)(turn *now, void *argument), void *argument) {
    sigjmp_buf escape;
    now->escape = now->world.escape = &escape;
    now->world.error = &now->error;
    now->error.kind = FAULT_NONE;
    now->outer = running;
    running = now;
    if (sigsetjmp(escape, 0)) {
        running = now->outer;
        if (now->effects.size > now->first_effect)
            now->effects.size = now->first_effect;
        now->claims.size = now->watches.size = now->newborns.size = now->pending_tallies.size = 0;
        now->receiving = false;
        return now->error.kind ? TURN_FAILED : TURN_ABANDONED;
    }
    body(now, argument);
    running = now->outer;
    return TURN_DONE;
}

void turn_abandon(turn *now) { siglongjmp(*now->escape, TURN_ABANDONED); }

static bool describe(const turn *now, char *text, size_t size) {
    long long id = now->agent.id, step = now->agent.step;
    if (now->stage == STAGE_CELL)
        snprintf(text, size, "layer %s, cell %lld, step %lld", now->rules->model->layers[now->layer].name, id,
                 step);
    else if (now->type)
        snprintf(text, size, "%s %lld, step %lld", now->type->declared->name, id, step);
    return now->stage == STAGE_CELL || now->type;
}

bool turn_describe_running(char *text, size_t size) { return running && describe(running, text, size); }

static _Noreturn void fail_with(turn *now, const char *cause) {
    char who[200];
    fault_set(&now->error, FAULT_RUN, "%s", cause);
    if (describe(now, who, sizeof who))
        fault_locate(&now->error, "%s", who);
    siglongjmp(*now->escape, TURN_FAILED);
}

void turn_fail(turn *now, const char *format, ...) {
    char cause[sizeof now->error.text];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    fail_with(now, cause);
}

void hy_fail(hy_agent *self, const char *format, ...) {
    char cause[sizeof turn_of(self)->error.text];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    fail_with(turn_of(self), cause);
}

void refuse_stage(turn *now, const char *caller) {
    static const char *const names[] = {"init",         "init",    "connect", "update",
                                        "settle",       "claimed", "receive", "a layer's function",
                                        "this function"};
    turn_fail(now, "%s cannot be called in %s", caller, names[now->receiving ? STAGE_RECEIVE : now->stage]);
}

static inline void clear_scratch(turn *now) {
    now->scratch_next = now->scratch_start;
    now->sightings = NULL;
}

static inline void enter(turn *now, stage next) {
    now->stage = next;
    now->draws = 0;
    clear_scratch(now);
}

static void check_stayed(turn *now, hy_point at) {
    const effect *move = turn_won(now, EFFECT_CLAIM_MOVE, -1);
    hy_point due = move ? space_cell_position(&now->rules->space, move->target) : turn_start(now);
    if (at.x != due.x || at.y != due.y || at.z != due.z)
        turn_fail(now, "%s",
                  now->stage == STAGE_CLAIMED || now->stage == STAGE_CONNECT
                      ? "it cannot move in this function"
                      : "it changed its x or y; on an exclusive grid, move with hy_claim_move");
}

static void check_position(turn *now) {
    hy_point at = turn_position(now);
    agent_place(now->rules, now->type, now->agent.state, at);
    if (now->stage == STAGE_INIT)
        return;
    if (now->rules->space.exclusive || now->stage == STAGE_CLAIMED || now->stage == STAGE_CONNECT)
        check_stayed(now, at);
    else
        check_speed(now, at);
}

/* Whether the move is plainly lawful, which most are: inside the world, not across an edge, not too fast. */
static inline bool plainly_placed(const turn *now) {
    const space *world = &now->rules->space;
    if (now->stage != STAGE_UPDATE && now->stage != STAGE_SETTLE)
        return false;
    if ((world->exclusive || now->stage == STAGE_SETTLE) && turn_unmoved(now))
        return !now->claims.size || !world->exclusive || now->stage == STAGE_UPDATE;
    hy_point at = agent_position(now->rules, now->type, 0, now->agent.state);
    hy_point start = agent_position(now->rules, now->type, 0, now->before);
    double across = at.x - start.x, down = at.y - start.y, deep = at.z - start.z;
    double speed = world->exclusive ? 0 : now->type->speed;
    bool inside = (at.x >= 0) & (at.y >= 0) & (at.z >= 0) & (at.x < world->extent.x) &
                  (at.y < world->extent.y) & (at.z <= 0 || at.z < world->extent.z);
    return inside && plainly_within(world, across, down, deep, speed);
}

static inline void leave(turn *now) {
    if (now->type->placed && !plainly_placed(now))
        check_position(now);
    if (now->newborns.size)
        turn_register_births(now);
}

/* A keyed shuffle of the cells: a Feistel network, repeated until it lands on one. */
static hy_cell shuffled_cell(uint64_t seed, uint64_t index, uint64_t cells) {
    int half = (64 - __builtin_clzll(cells) + 1) / 2;
    uint64_t mask = (UINT64_C(1) << half) - 1, key = scramble(seed + DRAWS_OF_CELLS);
    do {
        for (uint64_t round = 1; round <= 8; round++)
            index = (index & mask) << half |
                    ((index >> half) ^ (scramble(key + (round << 40) + (index & mask)) & mask));
    } while (index >= cells);
    return (hy_cell)index;
}

static hy_point first_place(turn *now) {
    const schema *rules = now->rules;
    const space *world = &rules->space;
    if (world->exclusive) {
        int64_t rank = schema_rank(rules, now->agent.id), index = rank;
        for (int i = 0; i < rules->group_count && rules->groups[i].ids.first < rank; i++)
            index -= rules->types[rules->groups[i].type].placed ? 0 : rules->groups[i].ids.count;
        uint64_t cells = (uint64_t)space_cells(world);
        return space_cell_position(world, shuffled_cell(rules->seed, (uint64_t)index % cells, cells));
    }
    if (world->kind == SPACE_GRID)
        return space_cell_position(world, hy_below(&now->agent, space_cells(world)));
    hy_point at = {hy_uniform(&now->agent, 0, world->extent.x), 0, 0};
    at.y = hy_uniform(&now->agent, 0, world->extent.y);
    at.z = world->extent.z > 0 ? hy_uniform(&now->agent, 0, world->extent.z) : 0;
    return at;
}

void turn_found_agent(turn *now) {
    const agent_type *type = now->type;
    now->before = now->agent.state;
    state_copy(now->agent.state, type->initial, type->size);
    enter(now, STAGE_PLACE);
    if (type->placed)
        agent_place(now->rules, type, now->agent.state, first_place(now));
    if (!type->declared->init)
        return;
    enter(now, STAGE_INIT);
    type->declared->init(&now->agent);
    leave(now);
}

void turn_connect(turn *now) {
    if (now->rules->origin.links)
        return;
    enter(now, STAGE_CONNECT);
    /* Keeps these effects after those of `init`. */
    now->result.sequence |= UINT32_C(1) << 31;
    if (now->rules->pattern)
        turn_link_pattern(now);
    if (now->type->declared->connect) {
        now->type->declared->connect(&now->agent);
        leave(now);
    }
}

static void read_inbox(turn *now, const char *inbox, size_t size) {
    const hy_type *declared = now->type->declared;
    now->receiving = true;
    for (size_t at = 0; declared->receive && at < size && !now->result.dying;) {
        const letter *one = (const letter *)(const void *)(inbox + at);
        declared->receive(&now->agent, &(hy_message){one->from, one + 1, one->size});
        leave(now);
        clear_scratch(now);
        at += letter_span(one);
    }
    now->receiving = false;
    now->result.cut_short = now->result.dying;
}

void turn_update(turn *now, const void *inbox, size_t inbox_size) {
    enter(now, STAGE_UPDATE);
    if (inbox_size)
        read_inbox(now, inbox, inbox_size);
    if (now->type->declared->update && !now->result.cut_short) {
        now->type->declared->update(&now->agent);
        leave(now);
    }
}

void turn_settle(turn *now) {
    const effect *move = now->claims.size ? turn_won(now, EFFECT_CLAIM_MOVE, -1) : NULL;
    if (move)
        agent_place(now->rules, now->type, now->agent.state,
                    space_cell_position(&now->rules->space, move->target));
    if (!now->type->declared->settle || now->result.cut_short)
        return;
    enter(now, STAGE_SETTLE);
    now->type->declared->settle(&now->agent);
    leave(now);
}

void turn_claimed(turn *now, hy_id winner) {
    if (!now->type->declared->claimed) {
        now->result.dying = true;
        return;
    }
    enter(now, STAGE_CLAIMED);
    now->type->declared->claimed(&now->agent, winner);
    leave(now);
}

void turn_receive(turn *now, const hy_message *message) {
    if (!now->type->declared->receive)
        return;
    enter(now, STAGE_RECEIVE);
    now->type->declared->receive(&now->agent, message);
    leave(now);
}

void turn_start_events(turn *now) {
    if (!now->type->declared->start)
        return;
    enter(now, STAGE_RECEIVE);
    now->type->declared->start(&now->agent);
    leave(now);
}

static double run_cell(turn *now, int layer, hy_cell cell, double value, void (*function)(hy_agent *)) {
    if (!function)
        return value;
    now->agent.id = cell;
    now->agent.state = &value;
    now->layer = layer;
    now->first_effect = now->effects.size;
    enter(now, STAGE_CELL);
    function(&now->agent);
    now->agent.state = NULL;
    return value;
}

double turn_layer_init(turn *now, int layer, hy_cell cell) {
    const hy_layer *declared = &now->rules->model->layers[layer];
    return run_cell(now, layer, cell, declared->initial, declared->init);
}

double turn_layer_rule(turn *now, int layer, hy_cell cell, double value) {
    return run_cell(now, layer, cell, value, now->rules->model->layers[layer].rule);
}

void turn_layer_rules(turn *now, int layer, hy_cell first, hy_cell end, const double *values, double *next) {
    void (*rule)(hy_agent *) = now->rules->model->layers[layer].rule;
    now->layer = layer;
    now->first_effect = now->effects.size;
    enter(now, STAGE_CELL);
    for (hy_cell cell = first; cell < end; cell++) {
        next[cell] = values[cell];
        now->agent.id = cell;
        now->agent.state = &next[cell];
        now->draws = 0;
        rule(&now->agent);
    }
    turn_keep_tallies(now);
}

void turn_flush_tallies(turn *now) {
    const tally *list = BUFFER_ITEMS(tally, &now->pending_tallies);
    for (size_t i = 0; i < BUFFER_COUNT(tally, &now->pending_tallies); i++)
        exact_sum_add(&now->tallies->gauges[list[i].metric].sum, list[i].amount, 1);
    now->pending_tallies.size = 0;
}
