/* Makes sure that a piece from outside is safe to read. */
#include "agents/piece.h"

static bool inbox_is_sound(const char *inbox, size_t size) {
    for (size_t at = 0; at < size;) {
        const letter *one = (const letter *)(const void *)(inbox + at);
        if (size - at < sizeof *one || one->size > size - at - sizeof *one)
            return false;
        at += letter_span(one);
    }
    return true;
}

static bool extras_are_sound(const schema *rules, const agent_record *agent) {
    for (size_t i = 0; i < agent->link_count; i++)
        if (!rules->network || agent->links[i].to <= (i ? agent->links[i - 1].to : -1))
            return false;
    for (size_t i = 0; i < agent->watch_count; i++) {
        watch one = agent->watches[i];
        if (one.target < 0 || one.layer < -1 || one.layer >= rules->layer_count ||
            (one.layer >= 0 && one.target >= space_cells(&rules->space)))
            return false;
    }
    return agent->wake_at >= 0 && inbox_is_sound(agent->inbox, agent->inbox_size);
}

/* C allows a bool no other bytes than 0 and 1. */
static bool bools_are_sound(const agent_type *type, const unsigned char *state) {
    for (int i = 0; i < type->field_count; i++) {
        const hy_field *field = &type->declared->fields[i];
        for (size_t at = 0; field->kind == HY_BOOL && at < field->length; at++)
            if (state[field->offset + at] > 1)
                return false;
    }
    return true;
}

static bool agent_is_sound(const schema *rules, const agent_record *agent) {
    const agent_type *type = &rules->types[agent->type];
    bool cell_id = rules->cell_type >= 0 && agent->id < space_cells(&rules->space);
    if (agent->id < 0 || agent->step < 0 || type->cells != cell_id || !bools_are_sound(type, agent->state))
        return false;
    if (type->placed && !agent->fresh) {
        hy_point at = agent_position(rules, type, agent->id, agent->state), admitted = at;
        if (!space_admit(&rules->space, &admitted) || admitted.x != at.x || admitted.y != at.y ||
            admitted.z != at.z)
            return false;
    }
    return extras_are_sound(rules, agent);
}

static bool agents_are_sound(const schema *rules, const piece *one) {
    size_t offset = 0;
    agent_record agent;
    for (uint64_t i = 0; i < one->count; i++)
        if (!piece_next_agent(rules, one, &offset, &agent) || !agent_is_sound(rules, &agent))
            return false;
    return offset == one->size - sizeof *one;
}

static bool holds(const piece *one, size_t item_size) {
    uint64_t body = one->size - sizeof *one;
    return body % item_size == 0 && body / item_size == one->count;
}

static bool links_are_sound(const schema *rules, const piece *one) {
    const input_link *links = piece_body(one);
    for (uint64_t i = 0; i < one->count; i++)
        if (links[i].from < 0 || links[i].to < 0)
            return false;
    return rules->network;
}

static bool body_is_sound(const schema *rules, const piece *one) {
    int64_t cells = space_cells(&rules->space);
    switch (one->kind) {
    case PIECE_AGENTS:
        return agents_are_sound(rules, one);
    case PIECE_LAYER:
        return holds(one, sizeof(double)) && one->detail < (uint32_t)rules->layer_count && one->first >= 0 &&
               one->first <= cells && one->count <= (uint64_t)(cells - one->first);
    case PIECE_LINKS:
        return holds(one, sizeof(input_link)) && links_are_sound(rules, one);
    case PIECE_DEATHS:
        return holds(one, sizeof(hy_id));
    default:
        return one->kind == PIECE_CARRY || one->kind == PIECE_EVENTS;
    }
}

bool piece_check(const schema *rules, const void *bytes, size_t size, fault *error) {
    const piece *one = bytes;
    return (size >= sizeof *one && size % 8 == 0 && one->size == size && body_is_sound(rules, one)) ||
           fault_set(error, FAULT_INPUT,
                     "stored agents or cells are damaged, or are not of model '%s' with these "
                     "parameters",
                     rules->model->name);
}
