#include "runtime/buffer.h"

#include "runtime/memory_limit.h"
#include "runtime/pages.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

bool buffer_reserve(buffer *bytes, size_t more) {
    if (more < bytes->capacity - bytes->size)
        return true;
    char *grown = NULL;
    size_t capacity = bytes->size + more + bytes->size / 2 + 64;
    if (more < SIZE_MAX / 4 && (capacity - bytes->capacity < WORTH_CHECKING ||
                                memory_can_grow((double)(capacity - bytes->capacity))))
        grown = pages_advise(realloc(bytes->data, capacity), capacity);
    if (!grown) {
        bytes->failed = true;
        return false;
    }
    bytes->data = grown;
    bytes->capacity = capacity;
    return true;
}

bool buffer_printf(buffer *bytes, const char *format, ...) {
    size_t wanted = 64;
    while (buffer_reserve(bytes, wanted)) {
        size_t room = bytes->capacity - bytes->size;
        va_list arguments;
        va_start(arguments, format);
        int length = vsnprintf(bytes->data + bytes->size, room, format, arguments);
        va_end(arguments);
        if (length < 0)
            break;
        wanted = (size_t)length;
        if (wanted < room) {
            bytes->size += wanted;
            return true;
        }
    }
    bytes->failed = true;
    return false;
}

void buffer_free(buffer *bytes) {
    free(bytes->data);
    *bytes = (buffer){0};
}
