/* A model with its parameters and seed, checked and set up: all that stays the same during a run.
 * Read-only once made, so any thread may use it. */
#pragma once

#include "agents/space.h"
#include "runtime/fault.h"

#include <string.h>

/* Newborns' ids are at or above this; so may founders' be, if they come from an earlier run's agents.csv. */
#define FIRST_NEWBORN (INT64_C(1) << 62)

typedef struct {
    hy_id first;
    int64_t count;
} id_range;

/* What input files decided. Every node, and a resumed run, must be given the same. */
typedef struct {
    bool agents, links;
    uint32_t layers;       /* a bit for each layer that came from a file */
    int64_t columns, rows; /* of those layers */
    /* The founders, ascending and apart, if `agents` or `links` chose them; not cells' agents. With none, and
     * `agents` false, the model's own stand. */
    const id_range *founders;
    size_t founder_ranges;
} origin;

typedef struct {
    uint32_t offset, size;
} byte_span;

typedef struct {
    const hy_type *declared;
    size_t size;
    int field_count;
    bool cells;  /* one to a cell, with the cell as id */
    bool placed; /* has fields x and y */
    size_t x, y, z;
    unsigned phases;
    double speed;                           /* INFINITY if not declared */
    double range[HY_MAX_TYPES];             /* INFINITY if not declared, or HY_UNAWARE */
    double cell_range;                      /* likewise */
    double reach[HY_MAX_TYPES], cell_reach; /* likewise, for acting; the range holds too */
    bool limits_acts;                       /* some reach is declared */
    bool bounded;                           /* some range is declared */
    bool limits_agents;                     /* some range toward a type is not infinite */
    buckets tiles;                          /* of an index of this type */
    void *initial;                          /* a state with each field's initial value */
    unsigned char *public_mask;             /* 0xff for the bytes of public fields, padded to 8 */
    bool all_public;                        /* the mask hides nothing */
    byte_span declared_spans[HY_MAX_FIELDS], public_spans[HY_MAX_FIELDS];
    int declared_span_count, public_span_count;
    uint32_t id_offsets[4]; /* of its first fields that hold ids, which it will probably read */
    int id_count;
    size_t public_size; /* of the public spans together */
} agent_type;

typedef struct {
    const hy_metric *declared;
    const hy_field *field; /* or NULL */
    int layer;             /* or -1 */
} metric;

typedef enum { LINKS_NONE, LINKS_AT_RANDOM, LINKS_SMALL_WORLD, LINKS_SCALE_FREE } link_pattern;

typedef struct schema {
    const hy_model *model;
    void *params;
    uint64_t seed;
    origin origin; /* with its own copy of the ranges */
    space space;
    bool network, directed, weighted;
    link_pattern pattern;
    double pattern_degree, pattern_rewiring;
    int type_count, layer_count, metric_count, global_count, phase_count;
    agent_type types[HY_MAX_TYPES];
    metric metrics[HY_MAX_METRICS];
    unsigned layer_phases[HY_MAX_LAYERS];
    double diffusion[HY_MAX_LAYERS];
    double globals[HY_MAX_GLOBALS]; /* as setup left them */
    int cell_type;                  /* or -1 */
    hy_id goal;                     /* or HY_NOBODY */
    /* What hy_populate asked for, in order of id. */
    struct {
        int type;
        id_range ids;
    } groups[4 * HY_MAX_TYPES];
    int group_count;
    /* The founders in force, from the model or from `origin`, and how many lie before each range. */
    id_range *founder_ranges;
    int64_t *founders_before;
    size_t founder_range_count;
    int64_t founders;
} schema;

/* Checks the declarations alone, the ABI number first. */
bool model_check(const hy_model *model, fault *error);
/* Ignores case. -1 if there is none. */
int model_layer_named(const hy_model *model, const char *name);
/* Copies `params` and `given`, which may be NULL for the defaults and for no input. NULL on error. */
schema *schema_new(const hy_model *model, const void *params, uint64_t seed, const origin *given,
                   fault *error);
void schema_free(schema *rules);

/* Founders in order of id are ranked from 0. The rank of any other id is -1. */
hy_id schema_founder(const schema *rules, int64_t rank);
int64_t schema_rank(const schema *rules, hy_id id);
/* The type that the model gives to the founder of this rank; past its own founders, the last one's. */
int schema_founder_type(const schema *rules, int64_t rank);

typedef int loose_int __attribute__((aligned(1), may_alias));
typedef double loose_double __attribute__((aligned(1), may_alias));

/* Where an agent is; zeros if its type has no place. */
static inline hy_point agent_position(const schema *rules, const agent_type *type, hy_id id,
                                      const void *state) {
    const char *bytes = state;
    double x = 0, y = 0, z = 0;
    if (type->cells) {
        int64_t row = id / rules->space.columns;
        x = (double)(id - row * rules->space.columns);
        y = (double)row;
    } else if (type->placed && rules->space.kind == SPACE_GRID) {
        x = *(const loose_int *)(bytes + type->x);
        y = *(const loose_int *)(bytes + type->y);
    } else if (type->placed) {
        x = *(const loose_double *)(bytes + type->x);
        y = *(const loose_double *)(bytes + type->y);
        z = rules->space.extent.z > 0 ? *(const loose_double *)(bytes + type->z) : 0;
    }
    return point_at(x, y, z);
}

/* For a type that is `placed`. */
static inline void agent_place(const schema *rules, const agent_type *type, void *state, hy_point point) {
    char *bytes = state;
    if (rules->space.kind == SPACE_GRID) {
        *(loose_int *)(bytes + type->x) = (int)point.x;
        *(loose_int *)(bytes + type->y) = (int)point.y;
        return;
    }
    *(loose_double *)(bytes + type->x) = point.x;
    *(loose_double *)(bytes + type->y) = point.y;
    if (rules->space.extent.z > 0)
        *(loose_double *)(bytes + type->z) = point.z;
}

/* Copies a state as others see it, and says whether `shown` changed. */
static inline bool agent_show(const agent_type *type, void *shown, const void *state) {
    unsigned char *to = shown;
    const unsigned char *from = state, *mask = type->public_mask;
    uint64_t changed = 0;
    size_t at = 0, size = type->size;
    for (uint64_t value, keep, old; at + 8 <= size; at += 8) {
        memcpy(&value, from + at, 8);
        memcpy(&keep, mask + at, 8);
        memcpy(&old, to + at, 8);
        value &= keep;
        changed |= value ^ old;
        memcpy(to + at, &value, 8);
    }
    if (at + 4 <= size) {
        int value = *(const loose_int *)(from + at) & *(const loose_int *)(mask + at);
        changed |= (unsigned)(value ^ *(loose_int *)(to + at));
        *(loose_int *)(to + at) = value;
        at += 4;
    }
    for (; at < size; at++) {
        changed |= (unsigned)(from[at] & mask[at]) ^ to[at];
        to[at] = from[at] & mask[at];
    }
    return changed != 0;
}

/* Whether two states, whole or shown, differ in a public field. */
static inline bool agent_differs(const agent_type *type, const void *first, const void *second) {
    const unsigned char *a = first, *b = second, *mask = type->public_mask;
    size_t at = 0;
    for (; at + 4 <= type->size; at += 4)
        if ((*(const loose_int *)(a + at) ^ *(const loose_int *)(b + at)) & *(const loose_int *)(mask + at))
            return true;
    for (; at < type->size; at++)
        if ((a[at] ^ b[at]) & mask[at])
            return true;
    return false;
}

/* memcpy, without the call for the small sizes that most states have. */
static inline void state_copy(void *to, const void *from, size_t size) {
    char *target = to;
    const char *source = from;
    if (size > 64) {
        memcpy(target, source, size);
    } else if (size >= 16) {
        if (size > 32) {
            memcpy(target + 16, source + 16, 16);
            memcpy(target + size - 32, source + size - 32, 16);
        }
        memcpy(target, source, 16);
        memcpy(target + size - 16, source + size - 16, 16);
    } else if (size == 12) {
        /* A load that spans two recent stores has to wait for both. */
        memcpy(target, source, 12);
    } else if (size >= 8) {
        memcpy(target, source, 8);
        memcpy(target + size - 8, source + size - 8, 8);
    } else if (size >= 4) {
        memcpy(target, source, 4);
        memcpy(target + size - 4, source + size - 4, 4);
    } else if (size) {
        target[0] = source[0];
        target[size / 2] = source[size / 2];
        target[size - 1] = source[size - 1];
    }
}

/* The public fields alone, in `public_size` bytes, and back. Unpacking zeroes the rest. */
void agent_pack(const agent_type *type, void *packed, const void *state);
void agent_unpack(const agent_type *type, void *shown, const void *packed);
