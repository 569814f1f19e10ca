/* Finding the members of a model's structs that it does not declare. */
#pragma once

#include "daemon/run/notice.h"

#include <hyla/model.h>

/* Warns of them. The debugging information in the shared object `object` names each one. Where there is none,
 * or `object` is NULL, gaps between the declared fields give a guess. `model` has passed model_check. */
void members_check(const hy_model *model, const char *object, notices remarks);
