/* A family of models, one for each seed, that go to the very edge of whatever bounds the seed gives them. */
#pragma once

#include <hyla/model.h>

/* One at a time: the model is good until the next call. */
const hy_model *thicket(uint64_t seed);
