#include "observer/folder/record.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <xxhash.h>
#include <zstd.h>

enum { RECORDING_VERSION = 1, MOST_SHRINKING = 1 << 16 };

typedef struct {
    char magic[12];
    uint32_t version;
} signature;

static const signature current = {"HYLA-RECORD\n", RECORDING_VERSION};

static uint32_t check_of(record_head head, const void *body) {
    head.check = 0;
    return (uint32_t)XXH3_64bits_withSeed(body, head.stored, XXH3_64bits(&head, sizeof head));
}

void record_put_signature(buffer *file) { buffer_add(file, &current, sizeof current); }

void record_put(buffer *file, void *compressor, record_kind kind, int64_t step, const buffer *messages) {
    size_t most = ZSTD_compressBound(messages->size);
    char *room = messages->failed ? NULL : buffer_extend(file, sizeof(record_head) + most);
    size_t stored = room ? ZSTD_compressCCtx(compressor, room + sizeof(record_head), most, messages->data,
                                             messages->size, 1)
                         : 0;
    if (!room || ZSTD_isError(stored)) {
        file->failed = true;
        return;
    }
    record_head head = {kind, 0, step, stored, messages->size};
    head.check = check_of(head, room + sizeof head);
    memcpy(room, &head, sizeof head);
    file->size -= most - stored;
}

static bool check_signature(FILE *file, fault *error) {
    signature found;
    if (fread(&found, sizeof found, 1, file) != 1 ||
        memcmp(found.magic, current.magic, sizeof found.magic) != 0)
        return fault_set(error, FAULT_INPUT,
                         "it is not a recording; a run writes one with output.record = true");
    return found.version == RECORDING_VERSION ||
           fault_set(error, FAULT_INPUT,
                     "its format has version %" PRIu32
                     ", and this Hyla reads %d; use the release that made it",
                     found.version, RECORDING_VERSION);
}

bool record_list(FILE *file, buffer *places, fault *error) {
    struct stat status;
    if (!check_signature(file, error) || fstat(fileno(file), &status) != 0)
        return fault_set(error, FAULT_INPUT, "it cannot be read");
    record_place place = {.offset = sizeof current};
    while (fseeko(file, place.offset, SEEK_SET) == 0 && fread(&place.head, sizeof place.head, 1, file) == 1 &&
           place.head.kind && place.head.stored <= (uint64_t)status.st_size &&
           record_end(&place) <= status.st_size) {
        BUFFER_PUSH(record_place, places, place);
        place.offset = record_end(&place);
    }
    return !places->failed || fault_out_of_memory(error);
}

bool record_get(FILE *file, const record_place *place, buffer *messages, fault *error) {
    const record_head *head = &place->head;
    void *body = malloc(head->stored + 1);
    messages->size = 0;
    bool whole = body && fseeko(file, place->offset + (int64_t)sizeof *head, SEEK_SET) == 0 &&
                 fread(body, 1, head->stored, file) == head->stored && check_of(*head, body) == head->check &&
                 head->size / MOST_SHRINKING <= head->stored && buffer_extend(messages, head->size) &&
                 ZSTD_decompress(messages->data, head->size, body, head->stored) == head->size;
    if (!body || messages->failed)
        fault_out_of_memory(error);
    free(body);
    return whole || fault_set(error, FAULT_INPUT, "it is damaged at byte %" PRId64, place->offset);
}
