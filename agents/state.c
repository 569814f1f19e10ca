/* The part of an agent's state that others see, as it travels. */
#include "agents/schema.h"

void agent_pack(const agent_type *type, void *packed, const void *state) {
    char *next = packed;
    for (int i = 0; i < type->public_span_count; i++) {
        state_copy(next, (const char *)state + type->public_spans[i].offset, type->public_spans[i].size);
        next += type->public_spans[i].size;
    }
}

void agent_unpack(const agent_type *type, void *shown, const void *packed) {
    const char *next = packed;
    if (!type->all_public)
        memset(shown, 0, type->size);
    for (int i = 0; i < type->public_span_count; i++) {
        state_copy((char *)shown + type->public_spans[i].offset, next, type->public_spans[i].size);
        next += type->public_spans[i].size;
    }
}
