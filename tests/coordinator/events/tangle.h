/* A model that uses all of the event interface at random, and whose every state depends on the order of all
 * that came before it. Parameters: `agents`, and `tied` to put every event at a whole time. */
#pragma once

#include <hyla/model.h>

extern const hy_model tangle;
