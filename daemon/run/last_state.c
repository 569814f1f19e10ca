#include "daemon/run/last_state.h"

#include <stdlib.h>

static bool add_agents(last_state *kept, const piece *one) {
    agent_record agent;
    for (size_t offset = 0; piece_next_agent(kept->rules, one, &offset, &agent);) {
        size_t size = kept->rules->types[agent.type].size;
        BUFFER_PUSH(kept_agent, &kept->agents, {agent.id, agent.type, kept->states.size});
        void *state = buffer_extend(&kept->states, round_to_8(size));
        if (!state)
            return false;
        memcpy(state, agent.state, size);
    }
    return !kept->agents.failed;
}

static bool add_cells(last_state *kept, const piece *one) {
    double **layer = &kept->layers[one->detail];
    if (!*layer && !(*layer = calloc(space_cells(&kept->rules->space), sizeof **layer)))
        return false;
    memcpy(*layer + one->first, piece_body(one), one->count * sizeof **layer);
    return true;
}

bool last_state_add(void *context, const piece *one) {
    return one->kind == PIECE_AGENTS ? add_agents(context, one)
                                     : one->kind != PIECE_LAYER || add_cells(context, one);
}

void last_state_release(last_state *kept) {
    buffer_free(&kept->agents);
    buffer_free(&kept->states);
    for (int layer = 0; layer < HY_MAX_LAYERS; layer++)
        free(kept->layers[layer]);
    *kept = (last_state){0};
}
