/* The declarations that make up a model. Include hyla/model.h rather than this file.
 * Fill the structs with designated initialisers: releases add members. A list ends at its first entry with no
 * name. Types, layers, metrics, globals and phases are known by their place in their list, from 0. */
#ifndef HYLA_DECLARE_H
#define HYLA_DECLARE_H

#include "api.h"

/* A compiled model works with releases that have the same number. */
#define HY_MODEL_ABI 1

enum {
    HY_MAX_TYPES = 16,
    HY_MAX_FIELDS = 64,
    HY_MAX_METRICS = 64,
    HY_MAX_LAYERS = 16,
    HY_MAX_GLOBALS = 32,
    HY_MAX_PHASES = 16,
    HY_MAX_COLOURS = 8
};

typedef int64_t hy_id;
typedef int64_t hy_cell; /* y * width + x */
enum { HY_NOBODY = -1, HY_NOWHERE = -1 };

typedef struct hy_point {
    double x, y, z;
} hy_point;

typedef struct hy_world hy_world;

/* The agent whose turn it is. Only Hyla makes one. */
typedef struct hy_agent {
    void *state;
    const void *params;
    hy_id id;
    int64_t step;
    int type;
} hy_agent;

typedef struct hy_message {
    hy_id from;
    const void *data; /* aligned to 8 bytes */
    size_t size;
} hy_message;

typedef enum hy_field_kind {
    HY_BOOL = 1,
    HY_SIGNED,
    HY_UNSIGNED,
    HY_REAL,
    HY_ID /* of an agent, or HY_NOBODY; checked in input */
} hy_field_kind;

/* A member of an agent's state or of the parameters: {HY_FIELD(bird, speed), .initial = 1, .help = "..."} */
typedef struct hy_field {
    const char *name;
    hy_field_kind kind;
    size_t offset, size; /* `size` is of one element */
    size_t length;       /* elements; 1 unless an array */
    double initial;
    double min, max;     /* for input; no limit if both are 0. Either may be infinite. */
    const char *choices; /* names for the values 0, 1, ... of an integer: "low|high" */
    const char *help;
    bool secret; /* other agents cannot read it, and it does not travel to proxies */
} hy_field;

#ifdef __cplusplus
#include <type_traits>
template <class T, class V = std::decay_t<T>> constexpr hy_field_kind hy_kind_of() {
    if constexpr (std::is_enum_v<V>)
        return std::is_unsigned_v<std::underlying_type_t<V>> ? HY_UNSIGNED : HY_SIGNED;
    return std::is_same_v<V, bool>       ? HY_BOOL
           : std::is_floating_point_v<V> ? HY_REAL
           : std::is_unsigned_v<V>       ? HY_UNSIGNED
                                         : HY_SIGNED;
}
#define HY_KIND_OF(value) hy_kind_of<decltype(value)>()
#else
/* clang-format off */
#define HY_KIND_OF(value) _Generic((value), bool: HY_BOOL, float: HY_REAL, double: HY_REAL,                   \
    char: HY_SIGNED, signed char: HY_SIGNED, short: HY_SIGNED, int: HY_SIGNED, long: HY_SIGNED,               \
    long long: HY_SIGNED, unsigned char: HY_UNSIGNED, unsigned short: HY_UNSIGNED, unsigned: HY_UNSIGNED,     \
    unsigned long: HY_UNSIGNED, unsigned long long: HY_UNSIGNED)
/* clang-format on */
#endif

#define HY_FIELD(owner, member)                                                                              \
    .name = #member, .kind = HY_KIND_OF(((owner *)0)->member), .offset = offsetof(owner, member),            \
    .size = sizeof(((owner *)0)->member), .length = 1
#define HY_ID_FIELD(owner, member)                                                                           \
    .name = #member, .kind = HY_ID, .offset = offsetof(owner, member), .size = sizeof(((owner *)0)->member), \
    .length = 1
#define HY_ARRAY(owner, member)                                                                              \
    .name = #member, .kind = HY_KIND_OF(((owner *)0)->member[0]), .offset = offsetof(owner, member),         \
    .size = sizeof(((owner *)0)->member[0]),                                                                 \
    .length = sizeof(((owner *)0)->member) / sizeof(((owner *)0)->member[0])

/* One line of a picture's legend. */
typedef struct hy_colour {
    const char *name;
    uint32_t rgb;
} hy_colour;

#define HY_PHASE(index) (1U << (index))

/* {HY_TYPE(bird), .fields = {...}, .update = fly}. Every function is optional. */
typedef struct hy_type {
    const char *name;
    size_t size;
    hy_field fields[HY_MAX_FIELDS];
    unsigned phases; /* HY_PHASE(a) | HY_PHASE(b); 0 for every phase */

    /* Sets up a founder that no file describes. It may read layers, sleep and die, but sees no other agent.
     */
    void (*init)(hy_agent *self);
    /* Makes a founder's first links, unless links come from a file. It sees no other agent. */
    void (*connect)(hy_agent *self);
    /* Runs for each waiting message, before `update`. */
    void (*receive)(hy_agent *self, const hy_message *message);
    void (*update)(hy_agent *self);
    /* Runs after every `update`, once its claims are decided. */
    void (*settle)(hy_agent *self);
    /* Another agent has won this one. It may change its own state, tally and die. Without this it dies. */
    void (*claimed)(hy_agent *self, hy_id winner);

    /* Event models only: schedules a founder's first events, after `init` or after a file has described it.
     */
    void (*start)(hy_agent *self);

    /* For order = "sorted": lowest first, then by id. */
    double (*sort_key)(const void *state, const void *params);
    hy_colour colours[HY_MAX_COLOURS];
    /* An index in `colours`; without this, 0. */
    int (*colour_of)(const void *state, const void *params);
} hy_type;

#define HY_TYPE(state) .name = #state, .size = sizeof(state)

/* A number for each cell. In `init` and `rule`, `self` is the cell and hy_state points at its value, a
 * double; they may use chance, globals, places and hy_tally, and `rule` also hy_layer_at. */
typedef struct hy_layer {
    const char *name;
    const char *help;
    double initial;
    void (*init)(hy_agent *self); /* not called if the layer comes from a file */
    /* After the agents of its phases, all cells at once: first diffusion, then the rule. */
    unsigned phases; /* 0 for the last phase */
    /* The share of its value that a cell gives away, split among a full set of adjacent cells. At an edge it
     * keeps the shares of those that are missing. hy_diffuse overrides it. */
    double diffusion;
    void (*rule)(hy_agent *self);
    int reach; /* how far from its cell the rule reads */
    /* Pictures blend from `low_rgb` at `min` to `high_rgb` at `max`. Zeros choose for you. */
    double min, max;
    uint32_t low_rgb, high_rgb;
} hy_layer;

typedef enum hy_metric_kind {
    HY_COUNT = 0, /* of those whose value is not 0; of all, if no value is named */
    HY_SUM,
    HY_MEAN, /* this and the next two are NaN if there is nobody */
    HY_MIN,
    HY_MAX,
    HY_TOTAL /* of all calls of hy_tally so far */
} hy_metric_kind;

/* Taken after each step, over the agents of `type`, or the cells of `layer` if that is named. */
typedef struct hy_metric {
    const char *name;
    hy_metric_kind kind;
    int type;
    const char *layer;
    const char *field;                                      /* the value is this field, */
    double (*value)(const void *state, const void *params); /* or what this returns, or the cell's */
    const char *help;
    bool hidden; /* for hy_measured alone */
} hy_metric;

typedef struct hy_model {
    int abi;
    size_t size;
    const char *name;
    const char *help;
    int64_t steps; /* by default */
    bool events;   /* written for the event strategy */

    size_t params_size; /* HY_PARAMS(struct) */
    hy_field params[HY_MAX_FIELDS];
    /* Makes the space and the founders. It runs on every node, and perhaps more than once. */
    void (*setup)(hy_world *world, const void *params);

    const char *phases[HY_MAX_PHASES]; /* none for a single phase */
    hy_type types[HY_MAX_TYPES];
    hy_layer layers[HY_MAX_LAYERS];
    hy_metric metrics[HY_MAX_METRICS];
    const char *globals[HY_MAX_GLOBALS];

    /* Both are optional, and run once the metrics are taken: at the start and after each step. */
    void (*between)(hy_world *world, const void *params); /* sets globals */
    bool (*stop)(const hy_world *world, const void *params);
} hy_model;

#define HY_MODEL(model_name) .abi = HY_MODEL_ABI, .size = sizeof(hy_model), .name = (model_name)
#define HY_PARAMS(params) .params_size = sizeof(params)

HY_API const hy_model hy_this_model;

#endif
