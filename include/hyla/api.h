/* What all of Hyla's public headers share. */
#ifndef HYLA_API_H
#define HYLA_API_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define HY_API extern "C" __attribute__((visibility("default")))
#else
#define HY_API extern __attribute__((visibility("default")))
#endif

/* A time-out or a step that never comes. */
#define HY_FOREVER INT64_MAX

#endif
