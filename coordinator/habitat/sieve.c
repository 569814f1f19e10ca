/* Neighbour queries in a lineup. The vector path does the same sums as space_within, in the same order, so
 * both give the same bits. HYLA_NO_VECTORS in the environment keeps to the scalar path. */
#include "coordinator/habitat/index.h"

#include <stdlib.h>

#if defined(__x86_64__)
#include <immintrin.h>
#endif

/* A vector is stored whole, past the last neighbour. */
enum { SPARE = 8, FEW_RUNS = 8 };
/* Looking ahead is for small answers that get used. When most were not, it waits for this many queries. */
enum { MOST_FORESEEN = 1536, REST_AFTER_WASTE = 64 };

typedef struct {
    uint32_t first, end;
} run;

typedef struct {
    const lineup *line;
    const space *world;
    hy_point centre;
    double square;
    hy_id self;
    size_t size;
    bool wraps; /* some candidate may lie across an edge */
    intptr_t *at;
    double *x, *y, *z;
} sieve;

static size_t sift(const sieve *through, const run *runs, size_t run_count) {
    const sieve s = *through;
    const lineup line = *s.line;
    size_t count = 0;
    for (const run *one = runs; one < runs + run_count; one++)
        for (size_t i = one->first, end = one->end; i < end; i++) {
            hy_point way = {line.x[i] - s.centre.x, line.y[i] - s.centre.y,
                            line.z ? line.z[i] - s.centre.z : 0};
            if (s.wraps)
                way =
                    space_offset(s.world, s.centre, (hy_point){line.x[i], line.y[i], line.z ? line.z[i] : 0});
            s.at[count] = (intptr_t)(i * s.size);
            s.x[count] = way.x;
            s.y[count] = way.y;
            if (line.z)
                s.z[count] = way.z;
            count += (way.x * way.x + way.y * way.y + way.z * way.z <= s.square) & (line.ids[i] != s.self);
        }
    return count;
}

#if defined(__x86_64__)
#define WIDE __attribute__((target("avx512f,popcnt,bmi2")))

WIDE static inline __m512d wrapped(__m512d way, double extent) {
    __m512d whole = _mm512_set1_pd(extent);
    __mmask8 above = _mm512_cmp_pd_mask(way, _mm512_set1_pd(0.5 * extent), _CMP_GT_OQ);
    __mmask8 below = _mm512_cmp_pd_mask(way, _mm512_set1_pd(-0.5 * extent), _CMP_LT_OQ);
    return _mm512_mask_add_pd(_mm512_mask_sub_pd(way, above, way, whole), below, way, whole);
}

WIDE static size_t sift_wide(const sieve *through, const run *runs, size_t run_count) {
    const sieve s = *through;
    const double *xs = s.line->x, *ys = s.line->y;
    const hy_id *ids = s.line->ids;
    __m512d centre_x = _mm512_set1_pd(s.centre.x), centre_y = _mm512_set1_pd(s.centre.y);
    __m512i lanes =
        _mm512_mul_epu32(_mm512_set_epi64(7, 6, 5, 4, 3, 2, 1, 0), _mm512_set1_epi64((int64_t)s.size));
    size_t count = 0;
    for (const run *one = runs; one < runs + run_count; one++)
        for (size_t i = one->first, end = one->end; i < end;) {
            /* Two vectors a round, full or not: most runs then take one round, and the branch is foreseen. */
#pragma GCC unroll 2
            for (int half = 0; half < 2; half++, i += 8) {
                size_t left = end > i ? end - i : 0;
                __mmask8 in = (__mmask8)_bzhi_u32(0xff, left < 8 ? (unsigned)left : 8);
                __m512d x = _mm512_sub_pd(_mm512_maskz_loadu_pd(in, xs + i), centre_x);
                __m512d y = _mm512_sub_pd(_mm512_maskz_loadu_pd(in, ys + i), centre_y);
                if (s.wraps) {
                    x = wrapped(x, s.world->extent.x);
                    y = wrapped(y, s.world->extent.y);
                }
                in = _mm512_mask_cmpneq_epi64_mask(in, _mm512_maskz_loadu_epi64(in, ids + i),
                                                   _mm512_set1_epi64(s.self));
                in = _mm512_mask_cmp_pd_mask(in, _mm512_add_pd(_mm512_mul_pd(x, x), _mm512_mul_pd(y, y)),
                                             _mm512_set1_pd(s.square), _CMP_LE_OQ);
                __m512i at = _mm512_add_epi64(lanes, _mm512_set1_epi64((int64_t)(i * s.size)));
                _mm512_storeu_si512(s.at + count, _mm512_maskz_compress_epi64(in, at));
                _mm512_storeu_pd(s.x + count, _mm512_maskz_compress_pd(in, x));
                _mm512_storeu_pd(s.y + count, _mm512_maskz_compress_pd(in, y));
                count += (size_t)__builtin_popcount(in);
            }
        }
    return count;
}
#endif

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
    size_t room = SPARE;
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
#if defined(__x86_64__)
    if (home->vectors && !line->z)
        return (hy_agents){(int)sift_wide(through, runs, run_count), (uintptr_t)line->shown, through->at,
                           detail};
#endif
    return (hy_agents){(int)sift(through, runs, run_count), (uintptr_t)line->shown, through->at, detail};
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

bool lineup_has_vectors(void) {
#if defined(__x86_64__)
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("bmi2") && !getenv("HYLA_NO_VECTORS");
#else
    return false;
#endif
}
