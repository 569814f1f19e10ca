#include "daemon/input/spool.h"

#include "daemon/input/text.h"

#include <errno.h>
#include <stdlib.h>

enum { MOST_IN_MEMORY = 8 << 20 };

/* The first pieces are in `memory`, and the rest in `file`. */
struct spool {
    buffer memory;
    FILE *file;
    size_t next, size;
    fault error;
};

spool *spool_new(void) { return calloc(1, sizeof(spool)); }

void spool_free(spool *kept) {
    if (!kept)
        return;
    if (kept->file)
        fclose(kept->file);
    buffer_free(&kept->memory);
    free(kept);
}

bool spool_add(void *context, const piece *one) {
    spool *kept = context;
    kept->size += one->size;
    if (kept->size <= MOST_IN_MEMORY)
        return buffer_add(&kept->memory, one, one->size) || fault_out_of_memory(&kept->error);
    if (!kept->file && !(kept->file = scratch_file(&kept->error)))
        return false;
    return (fwrite(one, one->size, 1, kept->file) == 1 && fflush(kept->file) == 0) ||
           fault_set(&kept->error, FAULT_RUN,
                     "cannot keep the input in a scratch file: %s; set TMPDIR to a folder with room",
                     strerror(errno));
}

const fault *spool_error(const spool *kept) { return &kept->error; }

static bool read_piece(FILE *file, buffer *bytes) {
    piece head;
    if (fread(&head, sizeof head, 1, file) != 1 || !buffer_extend(bytes, head.size))
        return false;
    memcpy(bytes->data, &head, sizeof head);
    return fread(bytes->data + sizeof head, 1, head.size - sizeof head, file) == head.size - sizeof head;
}

static bool next_piece(void *context, hy_actor *self, buffer *bytes, fault *error) {
    (void)self;
    spool *kept = context;
    bytes->size = 0;
    if (kept->next < kept->memory.size) {
        const piece *one = (const void *)(kept->memory.data + kept->next);
        buffer_add(bytes, one, one->size);
    } else if (kept->next < kept->size && !read_piece(kept->file, bytes) && !bytes->failed) {
        return fault_set(error, FAULT_RUN, "cannot read the input back from its scratch file");
    }
    kept->next += bytes->size;
    return !bytes->failed || fault_out_of_memory(error);
}

piece_source spool_source(spool *kept) {
    kept->next = 0;
    if (kept->file)
        rewind(kept->file);
    return (piece_source){next_piece, kept};
}
