/* The commands of the hyla program. Each is one file, one line here and one row in commands/main.c. */
#pragma once

#include "daemon/run/notice.h"
#include "daemon/scenario/scenario.h"

typedef struct {
    const char *name;  /* without the dashes */
    const char *value; /* its name in the help; NULL for a switch; "[=PORT]" if it may be left out */
    const char *help;
    const char *sets; /* the setting that it stands for, or NULL */
} flag;

typedef struct {
    const flag *which;
    const char *value; /* "" if there is none */
} given_flag;

typedef struct {
    const char *program; /* argv[0] */
    const char **operands;
    given_flag *flags; /* in the order given, with repeats */
    int operand_count, flag_count;
    bool sweeps; /* the command heeds the scenario's sweep.* */
} arguments;

typedef struct {
    const char *name;
    const char *operands; /* for the help: "SCENARIO|MODEL" */
    int least, most;      /* operands */
    const char *summary;  /* one line; NULL hides the command */
    const char *details;  /* optional, for its --help */
    const flag *flags;    /* ends with a NULL name; may be NULL */
    /* Whether it also takes --strategy, --steps, --seed, --threads, --nodes and --set. */
    bool scenario_flags;
    /* Returns the exit status. If it sets `error`, that is printed, and its kind is the status. */
    int (*run)(const arguments *given, fault *error);
} command;

/* The last value given for a flag, or NULL. */
const char *flag_value(const arguments *given, const char *name);
/* Leaves `*value` alone if the flag was not given. */
bool flag_integer(const arguments *given, const char *name, int64_t min, int64_t max, int64_t *value,
                  fault *error);
/* Opens the first operand, then applies --set and each flag that stands for a setting. NULL on error. */
scenario *arguments_scenario(const arguments *given, fault *error);
/* The second half of that. */
bool arguments_apply(const arguments *given, scenario *chosen, fault *error);

extern const command run_command;
extern const command watch_command;
extern const command models_command;
extern const command new_command;
extern const command verify_command;
extern const command compare_command;
extern const command sweep_command;
