/* The text of a setting's value. */
#pragma once

#include "daemon/scenario/table.h"

/* Checks `text` and returns it in its one spelling, for the caller to free. A relative path starts from the
 * folder of `file`, or from the current one if that is NULL. NULL on error. */
char *value_spell(const setting *row, const char *text, const char *file, fault *error);
/* Stores what value_spell gave, which must outlast `values`. NULL stores the default. */
void value_store(const setting *row, const char *spelled, scenario_values *values);
/* Whether a scenario's `model` is a path. */
bool value_names_model_file(const char *name);
