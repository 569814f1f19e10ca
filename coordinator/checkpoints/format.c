#include "coordinator/checkpoints/format.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <xxhash.h>

#define NAME_START "checkpoint-"
#define NAME NAME_START "%" PRId64 ".hyla"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "checkpoints are written as they lie in memory");

uint64_t block_sum(const block *head, const void *body, uint64_t sum_before) {
    uint64_t of_head = XXH3_64bits_withSeed(head, offsetof(block, sum), sum_before);
    return XXH3_64bits_withSeed(body, head->size, of_head);
}

const char *checkpoint_path(buffer *path, const char *folder, int64_t step) {
    path->size = 0;
    return buffer_printf(path, "%s/" NAME, folder, step) ? path->data : NULL;
}

/* Below 0 for any name but those that checkpoint_path makes. */
static int64_t step_of_name(const char *name) {
    if (strncmp(name, NAME_START, strlen(NAME_START)) != 0)
        return -1;
    int64_t step = strtoll(name + strlen(NAME_START), NULL, 10);
    char own[64];
    snprintf(own, sizeof own, NAME, step);
    return strcmp(own, name) ? -1 : step;
}

static int newest_first(const void *a, const void *b) {
    int64_t left = *(const int64_t *)a, right = *(const int64_t *)b;
    return (left < right) - (left > right);
}

bool checkpoint_list(const char *folder, buffer *steps) {
    DIR *listing = opendir(folder);
    if (!listing)
        return false;
    for (const struct dirent *entry; (entry = readdir(listing));) {
        int64_t step = step_of_name(entry->d_name);
        if (step >= 0)
            BUFFER_PUSH(int64_t, steps, step);
    }
    closedir(listing);
    if (steps->size)
        qsort(steps->data, BUFFER_COUNT(int64_t, steps), sizeof(int64_t), newest_first);
    errno = steps->failed ? ENOMEM : 0;
    return !steps->failed;
}
