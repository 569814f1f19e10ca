/* A scenario: the settings that were given, each checked against the table in scenario/table.c, and their
 * values with defaults for the rest. Parameters stay text until there is a model to check them against.
 * For one thread at a time, or any number that only read. */
#pragma once

#include "coordinator/settings.h"
#include "runtime/buffer.h"
#include "runtime/fault.h"

/* Text is NULL unless given, and belongs to the scenario. Paths are absolute. Lists are joined by commas. */
typedef struct {
    const char *model; /* a bundled name or a path */
    uint64_t seed;
    run_settings run; /* `strategy` and `steps` hold the model's defaults only in a prepared run */
    struct {
        const char *agents, *links;
    } input;
    struct {
        const char *dir;
        bool agents, links, picture, record;
        int64_t frames_every;
    } output;
    const char *nodes; /* plan.nodes: "4", "slurm" or "tcp://a:7400,tcp://b:7400" */
    struct {
        bool recover;
        double node_timeout, link_delay; /* seconds */
    } plan;
} scenario_values;

typedef struct {
    char *path, *value;
    char *place; /* "FILE:LINE", or NULL if it did not come from a file */
} scenario_entry;

typedef struct {
    scenario_values values;
    scenario_entry *entries; /* one for each path, in the order given */
    size_t count;
} scenario;

/* These two are NULL if memory ran out. */
scenario *scenario_new(void);
scenario *scenario_copy(const scenario *original);
void scenario_free(scenario *chosen);

/* `value` is unquoted text; an empty one takes the setting back to its default. A relative path is taken from
 * the current folder. This opens no file and does not use libconfig, so pairs from the network may be given
 * to it; whether to trust a path among them is for the caller. On error the scenario is unchanged. */
bool scenario_set(scenario *chosen, const char *path, const char *value, fault *error);
/* The same, from a line of a file, whose folder relative paths start from. */
bool scenario_set_from(scenario *chosen, const char *path, const char *value, const char *file, int line,
                       fault *error);
/* For a command line, where `strategy` also takes the names in strategy_name.h. */
bool scenario_set_typed(scenario *chosen, const char *path, const char *value, fault *error);
/* The same, for "PATH=VALUE". */
bool scenario_assign(scenario *chosen, const char *assignment, fault *error);
/* Sets all that `other` sets. False if memory ran out. */
bool scenario_merge(scenario *chosen, const scenario *other);
/* Takes back every setting whose path starts with `prefix`, such as "sweep.". */
void scenario_clear(scenario *chosen, const char *prefix);
/* NULL unless given. Numbers, choices and switches are in one spelling: "1000000", "parallel", "true". */
const char *scenario_get(const scenario *chosen, const char *path);
const scenario_entry *scenario_entry_at(const scenario *chosen, const char *path);

/* How many nodes plan.nodes asks for; 1 without it. */
bool scenario_count_nodes(const scenario *chosen, int *count, fault *error);

/* Adds the settings of a file. */
bool scenario_read(scenario *chosen, const char *file, fault *error);
/* For a command's argument: a scenario file, a .c or .so file, or the name of a bundled model. */
scenario *scenario_open(const char *name, fault *error);
/* Adds the text of a file that gives this scenario, with the defaults written out. */
bool scenario_write(const scenario *chosen, buffer *text);
