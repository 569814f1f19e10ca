/* Neighbour queries in a lineup. */
#include "coordinator/habitat/sift.h"

enum { FEW_RUNS = 8 };
/* Looking ahead is for small answers that get used. When most were not, it waits for this many queries. */
enum { MOST_FORESEEN = 1536, REST_AFTER_WASTE = 64 };

static inline size_t list_runs(const lineup *line, const buckets *tiles, int64_t row, bucket_span across,
                               run *runs) {
    const uint32_t *starts = line->starts + row * (tiles->across + 1);
    if (line->line_starts[row] == line->line_starts[row + 1])
        return 0;
    for (int part = 0; part < across.parts; part++)
        runs[part] = (run){starts[across.first[part]], starts[across.last[part] + 1]};
    return (size_t)across.parts;
}

static size_t span_length(bucket_span span) {
    return (size_t)(span.last[0] - span.first[0] + 1 +
                    (span.parts > 1 ? span.last[1] - span.first[1] + 1 : 0));
}

static inline void add_runs(void *context, const herd *kind, int64_t line, bucket_span across) {
    run **next = context;
    *next += list_runs(kind->lineup, &kind->type->tiles, line, across, *next);
}

static run *runs_anywhere(hand *worker, const herd *kind, hy_point centre, double radius, size_t *count) {
    bucket_box box = herd_box(kind, &worker->home->rules->space, centre, radius);
    run *runs = turn_scratch(&worker->now, 2 * span_length(box.down) * span_length(box.deep) * sizeof *runs);
    run *end = runs;
    herd_walk_box(kind, &box, add_runs, (void *)&end);
    *count = (size_t)(end - runs);
    return runs;
}

/* The usual query: flat, short, and clear of the edges. Whatever it then meets more than half a torus away is
 * out of range either way round. */
static inline bool runs_inland(const herd *kind, const space *world, hy_point centre, double radius,
                               run *runs, size_t *count) {
    const buckets *tiles = &kind->type->tiles;
    double reach = radius + (world->extent.x + world->extent.y) * 1e-14;
    double left = centre.x - reach, right = centre.x + reach, top = centre.y - reach,
           bottom = centre.y + reach;
    if (!(left > 0 && top > 0 && right < world->extent.x && bottom < world->extent.y) || kind->lineup->z)
        return false;
    bucket_span across = {1,
                          {bucket_along(left, tiles->scale.x, tiles->across)},
                          {bucket_along(right, tiles->scale.x, tiles->across)}};
    int64_t first = bucket_along(top, tiles->scale.y, tiles->down),
            last = bucket_along(bottom, tiles->scale.y, tiles->down);
    if (last - first >= FEW_RUNS)
        return false;
    for (int64_t row = first; row <= last; row++)
        *count += list_runs(kind->lineup, tiles, row, across, runs + *count);
    return true;
}

static size_t room_for(const run *runs, size_t count) {
    size_t room = LINEUP_SPARE;
    for (size_t i = 0; i < count; i++)
        room += runs[i].end - runs[i].first;
    return room;
}

/* `at` has `room` numbers for each array of the answer. */
static inline hy_agents answer(const habitat *home, const herd *kind, sieve *through, const run *runs,
                               size_t run_count, size_t room, query_detail *detail) {
    const lineup *line = through->line = kind->lineup;
    through->world = &home->rules->space;
    through->size = kind->size;
    through->x = (double *)(through->at + room);
    through->y = through->x + room;
    through->z = line->z ? through->y + room : NULL;
    *detail = (query_detail){
        .offsets = {through->x, through->y, through->z}, .centre = through->centre, .type = kind->number};
    return (hy_agents){(int)sift(through, runs, run_count, home->lanes), (uintptr_t)line->shown, through->at,
                       detail};
}

static hy_agents search_now(hand *worker, const herd *kind, hy_point centre, double radius) {
    const space *world = &worker->home->rules->space;
    run few[FEW_RUNS];
    size_t run_count = 0;
    bool inland = runs_inland(kind, world, centre, radius, few, &run_count);
    const run *runs = inland ? few : runs_anywhere(worker, kind, centre, radius, &run_count);
    size_t room = room_for(runs, run_count);
    query_detail *detail =
        turn_scratch(&worker->now, sizeof *detail + (kind->lineup->z ? 4 : 3) * room * sizeof(double));
    sieve through = {.centre = centre,
                     .square = radius * radius,
                     .self = worker->now.agent.id,
                     .wraps = world->torus && !inland,
                     .at = (intptr_t *)(detail + 1)};
    return answer(worker->home, kind, &through, runs, run_count, room, detail);
}

/* A query is a long chain of steps that each wait for the last, and the model's loop waits for its end.
 * Several queries made together overlap, so this makes the same one for the agents in the next slots. */
static void look_ahead(hand *worker, const herd *kind, double radius) {
    foresight *ahead = &worker->ahead;
    const herd *own = worker->kind;
    run runs[FORESIGHT][FEW_RUNS];
    size_t run_counts[FORESIGHT] = {0}, rooms[FORESIGHT] = {0}, total = 0;
    hy_point centres[FORESIGHT];
    for (size_t i = 0, slot = worker->slot; i < FORESIGHT; i++, slot++) {
        ahead->answers[i].id = HY_NOBODY;
        if (slot >= own->slots || (herd_flags(own, slot) & (AGENT_OWN | AGENT_ASLEEP)) != AGENT_OWN)
            continue;
        centres[i] = habitat_place(worker->home, own, slot);
        if (runs_inland(kind, &worker->home->rules->space, centres[i], radius, runs[i], &run_counts[i]))
            total += rooms[i] = room_for(runs[i], run_counts[i]);
    }
    ahead->sought = kind;
    ahead->lineup = kind->lineups;
    ahead->radius = radius;
    ahead->first_slot = worker->slot;
    ahead->made = ahead->used = 0;
    ahead->room.size = 0;
    intptr_t *at = total < MOST_FORESEEN ? buffer_extend(&ahead->room, 3 * total * sizeof *at) : NULL;
    for (size_t i = 0; i < FORESIGHT && at; i++) {
        if (!rooms[i])
            continue;
        ahead->answers[i].id = own->ids[worker->slot + i];
        sieve through = {
            .centre = centres[i], .square = radius * radius, .self = ahead->answers[i].id, .at = at};
        ahead->answers[i].found =
            answer(worker->home, kind, &through, runs[i], run_counts[i], rooms[i], &ahead->answers[i].detail);
        at += 3 * rooms[i];
        ahead->made++;
    }
}

hy_agents lineup_search(hand *worker, const herd *kind, hy_point centre, double radius) {
    foresight *ahead = &worker->ahead;
    hy_id id = worker->now.agent.id;
    /* An agent that has been given an answer may still be using it. */
    if ((worker->slot - ahead->first_slot >= FORESIGHT ||
         ahead->lineup != (ahead->sought ? ahead->sought->lineups : 1)) &&
        ahead->opener != id && worker->kind->type->placed) {
        if (2 * ahead->used <= ahead->made && ahead->rest++ < REST_AFTER_WASTE)
            return search_now(worker, kind, centre, radius);
        ahead->rest = 0;
        look_ahead(worker, kind, radius);
    }
    size_t place = worker->slot - ahead->first_slot;
    if (place >= FORESIGHT || ahead->answers[place].id != id || ahead->sought != kind ||
        /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): `kind` is never NULL */
        ahead->lineup != kind->lineups || ahead->radius != radius ||
        ahead->answers[place].detail.centre.x != centre.x ||
        ahead->answers[place].detail.centre.y != centre.y)
        return search_now(worker, kind, centre, radius);
    ahead->used += ahead->opener != id;
    ahead->opener = id;
    return ahead->answers[place].found;
}
