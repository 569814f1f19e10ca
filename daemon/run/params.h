/* A model's parameters, from a scenario's text and back. */
#pragma once

#include "daemon/scenario/scenario.h"

#include <hyla/model.h>

/* The model's struct with the scenario's params.* over its defaults, for the caller to free. NULL on error.
 */
void *params_read(const hy_model *model, const scenario *chosen, fault *error);
/* Says that the model has no such parameter, and which it has. Returns false. */
bool params_refuse_unknown(const hy_model *model, const char *name, fault *error);
/* Sets params.NAME for every parameter. */
bool params_write(const hy_model *model, const void *params, scenario *chosen, fault *error);
