/* Agents as records, which do not depend on the plan, and as counts. */
#include "coordinator/habitat/habitat.h"

#include "agents/keyed_sort.h"

agent_record habitat_record(habitat *home, handle who, bool links, bool complete, buffer *room) {
    const herd *kind = habitat_herd(home, who);
    size_t slot = handle_slot(who);
    agent_record agent = {.id = herd_id(kind, slot), .type = kind->number, .state = herd_state(kind, slot)};
    if (links || complete)
        agent.links = habitat_links(home, kind, slot, room, &agent.link_count);
    home->failed |= room->failed;
    if (!complete)
        return agent;
    const satchel *bag = herd_satchel(kind, slot);
    if (herd_flags(kind, slot) & AGENT_ASLEEP)
        agent.wake_at = bag && bag->wake_at ? bag->wake_at : HY_FOREVER;
    if (bag) {
        agent.watches = bag->watches;
        agent.watch_count = bag->watch_count;
        agent.inbox = bag->inbox;
        agent.inbox_size = bag->inbox_size;
    }
    return agent;
}

handle habitat_admit(habitat *home, const agent_record *agent) {
    handle who =
        habitat_add(home, agent->type, agent->id, agent->state, AGENT_OWN | (agent->fresh ? AGENT_FRESH : 0));
    if (who == NO_AGENT)
        return who;
    herd *kind = habitat_herd(home, who);
    size_t slot = handle_slot(who);
    for (size_t i = 0; i < agent->link_count; i++)
        hand_link(home->hands[0], kind, slot, agent->links[i]);
    satchel *bag = agent->inbox_size ? herd_open_satchel(kind, slot, agent->inbox_size) : NULL;
    if (bag)
        memcpy(bag->inbox, agent->inbox, bag->inbox_size = agent->inbox_size);
    home->failed |= agent->inbox_size && !bag;
    if (agent->wake_at)
        hand_sleep(home->hands[0], kind, slot, agent->wake_at, agent->watches, agent->watch_count);
    return who;
}

void habitat_roll(habitat *home, unsigned types, buffer *roll) {
    size_t count = 0;
    for (int type = 0; type < home->rules->type_count; type++)
        count += types >> type & 1 ? (size_t)home->herds[type].own : 0;
    roll->size = 0;
    if (!buffer_reserve(roll, 2 * count * sizeof(keyed) + 1)) {
        home->failed = true;
        return;
    }
    count = 0;
    keyed *pairs = BUFFER_ITEMS(keyed, roll);
    for (const herd *kind = home->herds; kind < home->herds + home->rules->type_count; kind++)
        for (size_t slot = 0; types >> kind->number & 1 && slot < kind->slots; slot++)
            if (herd_flags(kind, slot) & AGENT_OWN)
                pairs[count++] = (keyed){(uint64_t)herd_id(kind, slot), {handle_of(kind, slot)}};
    keyed_sort(pairs, pairs + count, count);
    roll->size = count * sizeof *pairs;
}

/* Whether the herd's ids rise with its slots, from above `*last`. */
static bool ascends(const herd *kind, hy_id *last) {
    for (size_t slot = 0; slot < kind->slots; slot++) {
        if (!(herd_flags(kind, slot) & AGENT_OWN))
            continue;
        if (kind->ids[slot] <= *last)
            return false;
        *last = kind->ids[slot];
    }
    return true;
}

typedef struct {
    habitat *home;
    visit_options options;
    int64_t step;
    piece_writer *writer;
    buffer room;
} tour;

static bool put_agent(tour *round, handle who) {
    const herd *kind = habitat_herd(round->home, who);
    agent_record agent =
        habitat_record(round->home, who, round->options.links, round->options.complete, &round->room);
    int64_t own_step =
        kind->seats ? kind->seats[handle_slot(who)].clock / round->home->rules->phase_count : 0;
    agent.step = own_step > round->step ? own_step : round->step;
    return piece_put_agent(round->writer, &agent);
}

static void put_plain_herd(tour *round, const herd *kind) {
    hy_id ids[PAGE_SLOTS];
    const void *states[PAGE_SLOTS];
    for (size_t page = 0; page < herd_pages(kind) && !round->writer->failed; page++) {
        size_t count = 0;
        for (uint64_t left = herd_select(kind, page, AGENT_OWN, AGENT_OWN); left; count++) {
            size_t slot = take_slot(page, &left);
            ids[count] = herd_id(kind, slot);
            states[count] = herd_state(kind, slot);
        }
        piece_put_plain_agents(round->writer, kind->number, round->step, ids, states, count);
    }
}

static void put_herd(tour *round, const herd *kind) {
    if (!round->options.complete && !kind->seats && !(round->options.links && kind->links)) {
        put_plain_herd(round, kind);
        return;
    }
    for (size_t slot = 0; slot < kind->slots; slot++)
        if (herd_flags(kind, slot) & AGENT_OWN && !put_agent(round, handle_of(kind, slot)))
            return;
}

bool habitat_visit(habitat *home, visit_options options, int64_t step, piece_writer *writer) {
    const schema *rules = home->rules;
    tour round = {home, options, step, writer, {0}};
    unsigned others = (1U << rules->type_count) - 1;
    if (rules->cell_type >= 0) {
        put_herd(&round, &home->herds[rules->cell_type]);
        others &= ~(1U << rules->cell_type);
    }
    bool in_order = true;
    hy_id last = -1;
    for (int type = 0; type < rules->type_count && options.by_id && in_order; type++)
        in_order = !(others >> type & 1) || ascends(&home->herds[type], &last);
    for (int type = 0; type < rules->type_count && in_order; type++)
        if (others >> type & 1)
            put_herd(&round, &home->herds[type]);
    buffer roll = {0};
    if (!in_order)
        habitat_roll(home, others, &roll);
    for (size_t i = 0;
         i < BUFFER_COUNT(keyed, &roll) && put_agent(&round, BUFFER_ITEMS(keyed, &roll)[i].value); i++) {
    }
    buffer_free(&roll);
    buffer_free(&round.room);
    hy_cell first = habitat_border(home, 0);
    for (int layer = 0; layer < rules->layer_count; layer++)
        piece_put_cells(writer, layer, first, home->layers[layer] + first,
                        (size_t)(habitat_border(home, 1) - first));
    return !writer->failed && !home->failed;
}

void habitat_digest(const habitat *home, uint64_t *digest, int64_t *pending) {
    for (const herd *kind = home->herds; kind < home->herds + home->rules->type_count; kind++)
        for (size_t slot = 0; slot < kind->slots; slot++) {
            if (!(herd_flags(kind, slot) & AGENT_OWN))
                continue;
            *digest += digest_agent(home->rules, kind->number, herd_id(kind, slot), herd_state(kind, slot));
            const satchel *bag = herd_satchel(kind, slot);
            for (size_t at = 0; bag && at < bag->inbox_size; ++*pending)
                at += letter_span((const letter *)(const void *)(bag->inbox + at));
        }
    for (int layer = 0; layer < home->rules->layer_count; layer++)
        for (hy_cell cell = habitat_border(home, 0); cell < habitat_border(home, 1); cell++)
            *digest += digest_cell(layer, cell, home->layers[layer][cell]);
}

static uint64_t to_count(const herd *kind, size_t page, int64_t clock) {
    uint64_t chosen = herd_select(kind, page, AGENT_OWN, AGENT_OWN);
    for (size_t i = 0; kind->seats && chosen && i < PAGE_SLOTS; i++)
        chosen &= ~((uint64_t)(kind->seats[page * PAGE_SLOTS + i].clock > clock) << i);
    return chosen;
}

/* Gaps are closed first, since a census takes agents much faster many at a time. */
void habitat_count_pages(hand *worker, const herd *kind, size_t first, size_t end, int64_t clock,
                         census *counted) {
    const schema *rules = worker->home->rules;
    size_t size = kind->size, last = end * PAGE_SLOTS < kind->slots ? end * PAGE_SLOTS : kind->slots;
    if (kind->own == (int64_t)kind->slots && !kind->seats) {
        census_add(counted, rules, kind->number, herd_state(kind, first * PAGE_SLOTS), size,
                   last - first * PAGE_SLOTS);
        return;
    }
    worker->found.size = 0;
    char *packed = buffer_extend(&worker->found, PAGE_SLOTS * size);
    worker->failed |= !packed;
    for (size_t page = first; page < end && packed; page++) {
        uint64_t left = to_count(kind, page, clock);
        bool full = left == UINT64_MAX;
        size_t count = full ? PAGE_SLOTS : 0;
        while (left && !full)
            state_copy(packed + size * count++, herd_state(kind, take_slot(page, &left)), size);
        if (count)
            census_add(counted, rules, kind->number, full ? herd_state(kind, page * PAGE_SLOTS) : packed,
                       size, count);
    }
}
