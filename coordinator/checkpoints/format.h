/* The bytes of a checkpoint file, which docs/formats.md describes, and the names of such files. */
#pragma once

#include "runtime/buffer.h"

#include <stdint.h>

enum { CHECKPOINT_FORMAT = 1 };

typedef struct {
    char magic[8];
    uint64_t format;
} file_head;

static const file_head checkpoint_head = {{'H', 'Y', 'L', 'A', 'C', 'K', 'P', 'T'}, CHECKPOINT_FORMAT};

/* The first four come once each, in this order. */
typedef enum {
    BLOCK_RUN = 1,   /* a run_block */
    BLOCK_FOUNDERS,  /* id_ranges */
    BLOCK_SETTINGS,  /* path, value, path, value ..., each ending in a zero byte */
    BLOCK_LAYOUT,    /* lines of text, then a zero byte */
    BLOCK_PIECE,     /* of the share of `node` */
    BLOCK_SHARE_END, /* empty */
    BLOCK_END        /* empty */
} block_kind;

/* The body follows, with no padding. */
typedef struct {
    uint32_t kind, node;
    uint64_t size;
    uint64_t sum;
} block;

typedef struct {
    int64_t step;
    uint64_t seed;
    int64_t columns, rows;
    uint32_t nodes, layers;
    uint32_t agents_given, links_given;
} run_block;

/* Each sum depends on the one before, which is 0 at first, so that a lost or moved block is noticed. */
uint64_t block_sum(const block *head, const void *body, uint64_t sum_before);

/* Replaces `path` with that of the checkpoint of a step. NULL if out of memory. */
const char *checkpoint_path(buffer *path, const char *folder, int64_t step);
/* Adds the step of each checkpoint in the folder, as int64_t, newest first. False, with errno, on error. */
bool checkpoint_list(const char *folder, buffer *steps);
