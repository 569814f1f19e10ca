/* Growing bytes, also used as a growing array. All zeros is an empty buffer. For one thread at a time.
 * When memory runs out `failed` is set and stays set, so a series of additions needs one check. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

typedef struct {
    char *data; /* aligned as by malloc; moves when the buffer grows */
    size_t size, capacity;
    bool failed;
} buffer;

#define BUFFER_ITEMS(type, bytes) ((type *)(void *)(bytes)->data)
#define BUFFER_COUNT(type, bytes) ((bytes)->size / sizeof(type))
#define BUFFER_PUSH(type, bytes, ...) buffer_add(bytes, (type[]){__VA_ARGS__}, sizeof(type))

/* Makes room for `more` bytes past the end. */
bool buffer_reserve(buffer *bytes, size_t more);
/* Adds text, and keeps a zero byte after the end. */
bool buffer_printf(buffer *bytes, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Leaves the buffer empty and usable. */
void buffer_free(buffer *bytes);

/* Adds `size` unset bytes and returns them, or NULL. */
static inline void *buffer_extend(buffer *bytes, size_t size) {
    if (size >= bytes->capacity - bytes->size && !buffer_reserve(bytes, size))
        return NULL;
    bytes->size += size;
    return bytes->data + bytes->size - size;
}

static inline bool buffer_add(buffer *bytes, const void *data, size_t size) {
    void *end = buffer_extend(bytes, size);
    if (end && size)
        memcpy(end, data, size);
    return end != NULL;
}

static inline size_t round_to_8(size_t size) { return (size + 7) & ~(size_t)7; }
