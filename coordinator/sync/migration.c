/* Agents and cells that change hands travel as pieces, whole: with secret fields, links, mail and watches. */
#include "coordinator/sync/liaison.h"

static void load_cells(liaison *link, const piece *one) {
    habitat *home = link->home;
    const double *values = piece_body(one);
    hy_cell end = one->first + (int64_t)one->count;
    for (hy_cell cell = one->first; cell < end;) {
        int node = territory_cell_owner(&home->land, cell);
        hy_cell border = home->land.strip_borders[node + 1] * home->rules->space.columns;
        size_t count = (size_t)((border < end ? border : end) - cell);
        if (node == home->land.rank)
            memcpy(home->layers[one->detail] + cell, values + (cell - one->first), count * sizeof *values);
        else
            piece_put_cells(&link->writers[node], (int)one->detail, cell, values + (cell - one->first),
                            count);
        cell += (int64_t)count;
    }
}

/* Between nodes, a record's step is the agent's own clock, or else whether it was born in this step. */
static bool admit(liaison *link, const agent_record *agent) {
    habitat *home = link->home;
    if (habitat_find_own(home, agent->id) != NO_AGENT)
        return fault_set(link->team->error, FAULT_INPUT, "two agents have the id %lld", (long long)agent->id);
    handle who = habitat_admit(home, agent);
    if (who == NO_AGENT)
        return fault_out_of_memory(link->team->error);
    herd *kind = habitat_herd(home, who);
    if (kind->seats) {
        kind->seats[handle_slot(who)].clock = agent->step;
    } else if (agent->step) {
        herd_mark(kind, handle_slot(who), AGENT_YOUNG, 0);
        home->failed |= !BUFFER_PUSH(handle, &home->young, who);
    }
    return true;
}

bool sync_load(liaison *link, const piece *one) {
    const territory *land = &link->home->land;
    if (one->kind == PIECE_LAYER)
        load_cells(link, one);
    agent_record agent;
    for (size_t offset = 0;
         one->kind == PIECE_AGENTS && piece_next_agent(land->rules, one, &offset, &agent);) {
        int node = territory_home(land, agent.id);
        agent.step = 0;
        if (node != land->rank)
            piece_put_agent(&link->writers[node], &agent);
        else if (!admit(link, &agent))
            return false;
    }
    return true;
}

static void see_off(liaison *link, herd *kind, size_t slot) {
    habitat *home = link->home;
    if (!(herd_flags(kind, slot) & AGENT_OWN))
        return;
    int node = territory_owner(&home->land, kind->number, herd_id(kind, slot), herd_state(kind, slot));
    if (node == home->land.rank)
        return;
    agent_record agent = habitat_record(home, handle_of(kind, slot), true, true, &link->room);
    agent.step = kind->seats ? kind->seats[slot].clock : (herd_flags(kind, slot) & AGENT_YOUNG) != 0;
    piece_put_agent(&link->writers[node], &agent);
    habitat_remove(home->hands[0], kind, slot);
}

void sync_emigrate(liaison *link, bool everybody) {
    habitat *home = link->home;
    for (size_t i = 0; !everybody && i < BUFFER_COUNT(agent_change, &home->news); i++) {
        handle who = BUFFER_ITEMS(agent_change, &home->news)[i].who;
        see_off(link, habitat_herd(home, who), handle_slot(who));
    }
    for (herd *kind = home->herds; everybody && kind < home->herds + home->rules->type_count; kind++)
        for (size_t slot = 0; slot < kind->slots; slot++)
            see_off(link, kind, slot);
    habitat_absorb(home);
}

void sync_hand_over_cells(liaison *link, const territory *before) {
    const habitat *home = link->home;
    int64_t columns = home->rules->space.columns;
    for (int layer = 0; layer < home->rules->layer_count; layer++)
        for (int64_t row = before->strip_borders[before->rank]; row < before->strip_borders[before->rank + 1];
             row++)
            if (!territory_has_strip(&home->land, row))
                piece_put_cells(&link->writers[territory_strip_owner(&home->land, row)], layer, row * columns,
                                home->layers[layer] + row * columns, (size_t)columns);
}

static bool take_pieces(liaison *link, const buffer *bytes) {
    const schema *rules = link->home->rules;
    for (size_t at = 0; at < bytes->size;) {
        const piece *one = (const piece *)(void *)(bytes->data + at);
        if (bytes->size - at < sizeof *one || one->size > bytes->size - at)
            return sync_garbled(link);
        if (!piece_check(rules, one, one->size, link->team->error))
            return false;
        if (one->kind == PIECE_LAYER)
            load_cells(link, one);
        agent_record agent;
        for (size_t offset = 0; one->kind == PIECE_AGENTS && piece_next_agent(rules, one, &offset, &agent);)
            if (!admit(link, &agent))
                return false;
        at += one->size;
    }
    return true;
}

bool sync_move(liaison *link) {
    for (int node = 0; node < link->team->size; node++)
        link->home->failed |= !piece_writer_close(&link->writers[node]);
    if (!sync_round(link, NULL))
        return false;
    for (int node = 0; node < link->team->size; node++) {
        if (!take_pieces(link, &link->in[node]))
            return false;
        buffer_free(&link->in[node]);
        buffer_free(&link->out[node]);
    }
    habitat_absorb(link->home);
    return true;
}
