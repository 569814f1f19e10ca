/* Every setting, declared once. Parsing, checks, help, scenario.cfg and the manual's table follow from it. */
#pragma once

#include "daemon/scenario/scenario.h"

typedef enum {
    SETTING_SWITCH,   /* bool */
    SETTING_INTEGER,  /* int or int64_t, from `min` to `max` */
    SETTING_SEED,     /* uint64_t */
    SETTING_REAL,     /* double, from `min` to `max` */
    SETTING_CHOICE,   /* an enum: the place of a name in `choices` */
    SETTING_TEXT,     /* const char *; a list is joined by commas */
    SETTING_PATH,     /* const char * */
    SETTING_MODEL,    /* const char *: a path if it has a slash or ends in .c or .so */
    SETTING_INTERVAL, /* two int64_t: a number of steps, or else nanoseconds */
} setting_kind;

typedef struct {
    const char *path; /* if it ends in ".*", any name may follow */
    setting_kind kind;
    size_t offset, size; /* in scenario_values; with no size the value is for scenario_get alone */
    double min, max;
    const char *choices; /* "a|b" */
    const char *initial; /* NULL if there is none, or the model decides */
    const char *help;
} setting;

#define SETTING_NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-."

/* Ends with a NULL path. */
extern const setting settings_table[];

/* An unknown path is an error that suggests a known one. */
const setting *setting_find(const char *path, fault *error);
/* Adds what the setting takes, in words. */
void setting_describe(const setting *row, buffer *text);
