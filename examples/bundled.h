/* The models built into Hyla. */
#pragma once

#include <hyla/model.h>

/* Ends with NULL. Made by the build from the list in meson.build. */
extern const hy_model *const bundled_models[];
