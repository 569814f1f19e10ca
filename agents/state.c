/* One agent's state: its place, and the part that others see. */
#include "agents/schema.h"

void agent_place(const schema *rules, const agent_type *type, void *state, hy_point point) {
    char *bytes = state;
    if (rules->space.kind == SPACE_GRID) {
        int x = (int)point.x, y = (int)point.y;
        memcpy(bytes + type->x, &x, sizeof x);
        memcpy(bytes + type->y, &y, sizeof y);
        return;
    }
    memcpy(bytes + type->x, &point.x, sizeof point.x);
    memcpy(bytes + type->y, &point.y, sizeof point.y);
    if (rules->space.extent.z > 0)
        memcpy(bytes + type->z, &point.z, sizeof point.z);
}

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
