/* Finding a model: bundled, in a shared object, or compiled from source into the user's cache. */
#pragma once

#include "daemon/run/notice.h"
#include "daemon/scenario/scenario.h"

#include <hyla/model.h>

/* NULL if there is none. Opens no file. */
const hy_model *model_bundled(const char *name);
/* `name` is a scenario's `model`. The model has passed model_check, and lasts as long as the process. What a
 * compiler says goes to `remarks` as it is. */
const hy_model *model_load(const char *name, notices remarks, fault *error);
/* The same for the model that a scenario names, with the place of that line in any error. */
const hy_model *model_of_scenario(const scenario *chosen, notices remarks, fault *error);
