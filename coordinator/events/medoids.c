/* k-medoids by Kaufman and Rousseeuw's build and swap, on a sample of the processes. */
#include "agents/random.h"
#include "coordinator/events/policies.h"

#include <stdlib.h>

enum { SAMPLE = 256, MOST_SWAPS = 16 };

/* The distance between two processes that have nothing in common. */
#define FARTHEST 2.0F

typedef struct {
    const survey *seen;
    float *scales; /* make each process's counts add up to 1 */
    uint32_t size, medoid_count;
    uint32_t members[SAMPLE];
    uint32_t medoids[SAMPLE]; /* places in `members`, like every index below */
    float distances[SAMPLE][SAMPLE];
    float nearest[SAMPLE], second[SAMPLE];
    uint32_t nearest_medoid[SAMPLE]; /* a place in `medoids` */
} clustering;

static float smaller(float a, float b) { return a < b ? a : b; }

/* Manhattan. For vectors that each add up to 1 it follows from the places where both are above 0. */
static float distance(const clustering *work, uint32_t from, uint32_t to) {
    const survey *seen = work->seen;
    const tie *a = seen->ties + seen->first_tie[from], *a_end = seen->ties + seen->first_tie[from + 1];
    const tie *b = seen->ties + seen->first_tie[to], *b_end = seen->ties + seen->first_tie[to + 1];
    float a_scale = work->scales[from], b_scale = work->scales[to], common = 0;
    while (a < a_end && b < b_end) {
        uint32_t left = a->other, right = b->other;
        if (left == right)
            common += smaller((float)a->accesses * a_scale, (float)b->accesses * b_scale) +
                      smaller((float)a->events * a_scale, (float)b->events * b_scale);
        a += left <= right;
        b += right <= left;
    }
    return FARTHEST - 2 * common;
}

static void find_scales(clustering *work) {
    const survey *seen = work->seen;
    for (uint32_t i = 0; i < seen->count; i++) {
        float total = 0;
        for (size_t at = seen->first_tie[i]; at < seen->first_tie[i + 1]; at++)
            total += (float)seen->ties[at].accesses + (float)seen->ties[at].events;
        work->scales[i] = total > 0 ? 1 / total : 0;
    }
}

/* One from each equal range of ids, at a scrambled place so that a pattern in the ids cannot bias it. */
static void take_sample(clustering *work) {
    uint64_t count = work->seen->count;
    work->size = count < SAMPLE ? (uint32_t)count : SAMPLE;
    for (uint32_t i = 0; i < work->size; i++) {
        uint64_t first = i * count / work->size, end = (i + 1) * count / work->size;
        work->members[i] = (uint32_t)(first + random_below(scramble(i), end - first));
        for (uint32_t j = 0; j < i; j++)
            work->distances[i][j] = work->distances[j][i] =
                distance(work, work->members[i], work->members[j]);
    }
}

static void rank_medoids(clustering *work) {
    for (uint32_t i = 0; i < work->size; i++) {
        work->nearest[i] = work->second[i] = FARTHEST;
        for (uint32_t m = 0; m < work->medoid_count; m++) {
            float gap = work->distances[i][work->medoids[m]];
            work->second[i] = smaller(work->second[i], gap < work->nearest[i] ? work->nearest[i] : gap);
            if (gap < work->nearest[i]) {
                work->nearest[i] = gap;
                work->nearest_medoid[i] = m;
            }
        }
    }
}

/* How much nearer to their medoids all would be, with this one more. */
static float gain_from(const clustering *work, uint32_t candidate) {
    float gain = 0;
    for (uint32_t i = 0; i < work->size; i++)
        gain += work->nearest[i] - smaller(work->nearest[i], work->distances[candidate][i]);
    return gain;
}

static void add_best_medoid(clustering *work) {
    float best = -1;
    for (uint32_t candidate = 0; candidate < work->size; candidate++) {
        float gain = gain_from(work, candidate);
        if (gain > best) {
            best = gain;
            work->medoids[work->medoid_count] = candidate;
        }
    }
    work->medoid_count++;
    rank_medoids(work);
}

/* The medoid that would be missed least once the candidate is one, and by how much. */
static uint32_t least_missed(const clustering *work, uint32_t candidate, float *loss) {
    float losses[SAMPLE] = {0};
    for (uint32_t i = 0; i < work->size; i++) {
        float gap = work->distances[candidate][i];
        losses[work->nearest_medoid[i]] += smaller(gap, work->second[i]) - smaller(gap, work->nearest[i]);
    }
    uint32_t least = 0;
    for (uint32_t m = 1; m < work->medoid_count; m++)
        if (losses[m] < losses[least])
            least = m;
    *loss = losses[least];
    return least;
}

static bool make_best_swap(clustering *work) {
    float best = 1e-4F; /* above rounding */
    uint32_t in = SAMPLE, out = 0;
    for (uint32_t candidate = 0; candidate < work->size; candidate++) {
        float loss;
        uint32_t leaving = least_missed(work, candidate, &loss);
        float gain = gain_from(work, candidate) - loss;
        if (gain > best) {
            best = gain;
            in = candidate;
            out = leaving;
        }
    }
    if (in == SAMPLE)
        return false;
    work->medoids[out] = in;
    rank_medoids(work);
    return true;
}

static uint32_t cluster_of(const clustering *work, uint32_t process) {
    uint32_t cluster = process;
    float best = FARTHEST;
    for (uint32_t m = 0; m < work->medoid_count; m++) {
        uint32_t medoid = work->members[work->medoids[m]];
        float gap = distance(work, process, medoid);
        if (gap < best) {
            best = gap;
            cluster = medoid;
        }
    }
    return cluster;
}

static void choose_medoids(clustering *work, uint32_t wanted) {
    find_scales(work);
    take_sample(work);
    rank_medoids(work);
    /* Clusters of one or two would keep no partners together. */
    while (work->medoid_count < wanted && work->medoid_count < (work->size + 2) / 3)
        add_best_medoid(work);
    for (int swaps = 0; swaps < MOST_SWAPS && make_best_swap(work); swaps++)
        continue;
}

bool find_clusters(const survey *seen, uint32_t medoids, uint32_t *clusters) {
    clustering *work = calloc(1, sizeof *work);
    float *scales = calloc(seen->count, sizeof *scales);
    bool ok = work && scales;
    if (ok) {
        work->seen = seen;
        work->scales = scales;
        choose_medoids(work, medoids);
        for (uint32_t i = 0; i < seen->count; i++)
            clusters[i] = cluster_of(work, i);
    }
    free(work);
    free(scales);
    return ok;
}
