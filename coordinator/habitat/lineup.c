/* Sorts a copy of a herd by bucket: first into lines, then each line by itself, so that threads share both
 * passes and empty parts of the world cost nothing. */
#include "coordinator/habitat/index.h"

#include <stdlib.h>

enum { SLOTS_A_PART = 4096, MOST_PARTS = 16, CROWDED = 32 };
#define NO_LINE UINT32_MAX

typedef struct lineup_ticket {
    hy_id id;
    uint32_t slot, across;
} ticket;

typedef struct {
    const habitat *home;
    const herd *kind;
    lineup *line;
    size_t lines;
} job;

void lineup_free(lineup *line) {
    if (!line)
        return;
    void *owned[] = {line->x,     line->shown,  line->line_starts, line->starts,
                     line->lines, line->counts, line->tickets};
    for (size_t i = 0; i < sizeof owned / sizeof owned[0]; i++)
        free(owned[i]);
    free(line);
}

static lineup *lineup_new(const herd *kind, size_t lines) {
    size_t capacity = kind->capacity, axes = kind->type->tiles.scale.z > 0 ? 3 : 2;
    lineup *line = calloc(1, sizeof *line);
    if (!line)
        return NULL;
    *line = (lineup){.capacity = capacity,
                     .x = zeros_new(1, ((axes + 1) * capacity + LINEUP_SPARE) * sizeof(double)),
                     .shown = zeros_new(1, capacity * kind->size),
                     .line_starts = calloc(lines + 1, sizeof(uint32_t)),
                     .starts = calloc(lines * (size_t)(kind->type->tiles.across + 1), sizeof(uint32_t)),
                     .lines = zeros_new(1, capacity * sizeof(uint32_t)),
                     .counts = calloc(lines * MOST_PARTS, sizeof(uint32_t)),
                     .tickets = zeros_new(1, 2 * capacity * sizeof(ticket))};
    if (!line->x || !line->shown || !line->line_starts || !line->starts || !line->lines || !line->counts ||
        !line->tickets) {
        lineup_free(line);
        return NULL;
    }
    line->y = line->x + capacity;
    line->z = axes == 3 ? line->y + capacity : NULL;
    line->ids = (hy_id *)(void *)(line->x + axes * capacity);
    line->sorted = line->tickets + capacity;
    return line;
}

static size_t part_start(const job *work, size_t part) {
    return work->kind->slots * part / work->line->parts;
}

static double axis(const char *shown, size_t offset) {
    double value;
    memcpy(&value, shown + offset, sizeof value);
    return value;
}

/* Until the lines are sorted, `sorted` holds the tickets by slot. */
static void count_lines(void *context, int member, size_t first, size_t end) {
    (void)member;
    const job *work = context;
    const herd *kind = work->kind;
    const agent_type *type = kind->type;
    const buckets tiles = type->tiles;
    lineup *line = work->line;
    for (size_t part = first; part < end; part++) {
        uint32_t *counts = memset(line->counts + part * work->lines, 0, work->lines * sizeof *counts);
        for (size_t slot = part_start(work, part), last = part_start(work, part + 1); slot < last; slot++) {
            const char *shown = herd_shown(kind, slot);
            line->lines[slot] = NO_LINE;
            if (!(herd_flags(kind, slot) & AGENT_PRESENT))
                continue;
            int64_t row = bucket_along(axis(shown, type->y), tiles.scale.y, tiles.down);
            if (line->z)
                row = row * tiles.deep + bucket_along(axis(shown, type->z), tiles.scale.z, tiles.deep);
            line->lines[slot] = (uint32_t)row;
            line->sorted[slot] =
                (ticket){kind->ids[slot], (uint32_t)slot,
                         (uint32_t)bucket_along(axis(shown, type->x), tiles.scale.x, tiles.across)};
            counts[row]++;
        }
    }
}

static void place_lines(const job *work) {
    lineup *line = work->line;
    uint32_t total = 0;
    for (size_t row = 0; row < work->lines; row++) {
        line->line_starts[row] = total;
        for (size_t part = 0; part < line->parts; part++) {
            uint32_t *count = &line->counts[part * work->lines + row];
            total += *count;
            *count = total - *count;
        }
    }
    line->line_starts[work->lines] = total;
}

static void deal_to_lines(void *context, int member, size_t first, size_t end) {
    (void)member;
    const job *work = context;
    lineup *line = work->line;
    for (size_t part = first; part < end; part++) {
        uint32_t *next = line->counts + part * work->lines;
        for (size_t slot = part_start(work, part), last = part_start(work, part + 1); slot < last; slot++)
            if (line->lines[slot] != NO_LINE)
                line->tickets[next[line->lines[slot]]++] = line->sorted[slot];
    }
}

static int by_id(const void *first, const void *second) {
    const ticket *a = first, *b = second;
    return (a->id > b->id) - (a->id < b->id);
}

/* In a small bucket each ticket counts the ids below its own, which no branch depends on. */
static void sort_bucket(ticket *from, ticket *to, size_t count) {
    if (count > CROWDED) {
        qsort(from, count, sizeof *from, by_id);
        memcpy(to, from, count * sizeof *to);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        size_t lower = 0;
        for (size_t other = 0; other < count; other++)
            lower += from[other].id < from[i].id;
        to[lower] = from[i];
    }
}

static void sort_line(const job *work, size_t row, uint32_t first, uint32_t end) {
    lineup *line = work->line;
    size_t across = (size_t)work->kind->type->tiles.across;
    uint32_t *starts = memset(line->starts + row * (across + 1), 0, (across + 1) * sizeof *starts);
    for (uint32_t i = first; i < end; i++)
        starts[line->tickets[i].across]++;
    starts[0] += first;
    for (size_t bucket = 1; bucket <= across; bucket++)
        starts[bucket] += starts[bucket - 1];
    for (uint32_t i = first; i < end; i++)
        line->sorted[--starts[line->tickets[i].across]] = line->tickets[i];
    for (size_t bucket = 0; bucket < across; bucket++)
        sort_bucket(line->sorted + starts[bucket], line->tickets + starts[bucket],
                    starts[bucket + 1] - starts[bucket]);
}

static void sort_lines(void *context, int member, size_t first, size_t end) {
    (void)member;
    const job *work = context;
    const herd *kind = work->kind;
    const agent_type *type = kind->type;
    const lineup line = *work->line;
    size_t size = kind->size;
    for (size_t row = first; row < end; row++) {
        uint32_t from = line.line_starts[row], to = line.line_starts[row + 1];
        if (from < to)
            sort_line(work, row, from, to);
        for (size_t i = from; i < to; i++) {
            const char *shown = kind->shown + line.tickets[i].slot * size;
            line.ids[i] = line.tickets[i].id;
            line.x[i] = axis(shown, type->x);
            line.y[i] = axis(shown, type->y);
            if (line.z)
                line.z[i] = axis(shown, type->z);
            state_copy(line.shown + i * size, shown, size);
        }
    }
}

bool lineup_build(const habitat *home, herd *kind, crew *shards) {
    size_t lines = (size_t)(kind->type->tiles.down * kind->type->tiles.deep);
    if (!kind->lineup || kind->lineup->capacity < kind->slots) {
        lineup_free(kind->lineup);
        if (!(kind->lineup = lineup_new(kind, lines)))
            return false;
    }
    kind->lineups++;
    job work = {home, kind, kind->lineup, lines};
    size_t parts = home->threaded ? kind->slots / SLOTS_A_PART + 1 : 1;
    work.line->parts = parts < MOST_PARTS ? parts : MOST_PARTS;
    int64_t costs[3];
    memcpy(costs, work.line->costs, sizeof costs);
    crew_run(shards, work.line->parts, &costs[0], count_lines, &work);
    place_lines(&work);
    crew_run(shards, work.line->parts, &costs[1], deal_to_lines, &work);
    crew_run(shards, lines, &costs[2], sort_lines, &work);
    memcpy(work.line->costs, costs, sizeof costs);
    return true;
}
