/* The load-sharing policies, as functions from what was measured to a worker for each process.
 * Those that return a bool are false if memory ran out. docs/events.md compares them with their paper. */
#pragma once

#include "coordinator/settings.h"

#include <stddef.h>

/* What a process had to do with another. Toward itself, `accesses` is the number of events it handled. */
typedef struct {
    uint32_t other;
    uint32_t accesses; /* in place, by either of the two: the implicit count */
    uint32_t events;   /* sent to the other: the explicit count */
} tie;

typedef struct {
    uint32_t count;
    double *loads;     /* workload factors */
    size_t *first_tie; /* count + 1 of them */
    tie *ties;         /* of each process in turn, by `other` */
} survey;

/* Fewer accesses than this between two processes are taken for chance. */
enum { ACCESS_THRESHOLD = 2 };

/* Processor time for one unit of simulated time. */
static inline double workload_factor(double events, double cost, double span) {
    return span > 0 ? events * cost / span : events * cost;
}

/* The greedy multiple knapsack. */
bool pack_loads(const double *loads, uint32_t count, int workers, uint16_t *owners);
/* Names each process's group by its lowest member. A link that would take a group past `capacity` is left
 * out. */
bool find_groups(const survey *seen, double capacity, uint32_t *groups);
/* Names each process's cluster by its medoid, or by itself if it has nothing in common with any. */
bool find_clusters(const survey *seen, uint32_t medoids, uint32_t *clusters);
/* For any balancer but BALANCE_AUTO. */
bool share_load(balancer method, const survey *seen, int workers, uint16_t *owners);
