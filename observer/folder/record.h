/* The container of recording.hyla: a signature, then records, each a head and a compressed list of the feed's
 * messages. docs/formats.md describes it. */
#pragma once

#include "runtime/buffer.h"
#include "runtime/fault.h"

#include <stdint.h>
#include <stdio.h>

#define RECORDING_NAME "recording.hyla"

typedef enum { RECORD_SCHEMA = 1, RECORD_METRICS, RECORD_WHOLE, RECORD_CHANGES, RECORD_END } record_kind;

typedef struct {
    uint32_t kind;
    uint32_t check; /* of the rest of the head, and the body */
    int64_t step;
    uint64_t stored, size; /* of the body, compressed and not */
} record_head;

/* Where a record's head is in the file. */
typedef struct {
    record_head head;
    int64_t offset;
} record_place;

static inline bool record_is_frame(const record_head *head) {
    return head->kind == RECORD_WHOLE || head->kind == RECORD_CHANGES;
}

static inline int64_t record_end(const record_place *place) {
    return place->offset + (int64_t)(sizeof place->head + place->head.stored);
}

void record_put_signature(buffer *file);
/* `compressor` is a ZSTD_CCtx. */
void record_put(buffer *file, void *compressor, record_kind kind, int64_t step, const buffer *messages);

/* Adds the record_place of each record that the file holds in full. */
bool record_list(FILE *file, buffer *places, fault *error);
/* Replaces what is in `messages`. False if the record is damaged. */
bool record_get(FILE *file, const record_place *place, buffer *messages, fault *error);
