/* The start of a run. Until it is over, every agent lives on the node that its id points to, so that links
 * and messages find it; then those that go by place move to theirs. */
#include "coordinator/strategies/stepper.h"

#include "coordinator/balance/communities.h"
#include "coordinator/habitat/index.h"

/* `connect` runs for this many pages at a time, which bounds the memory for its effects. */
enum { PAGES_A_BATCH = 1024 };

static void queue_end(stepper *engine, buffer *by_node, input_link end) {
    engine->home.failed |=
        !buffer_add(&by_node[territory_home(&engine->home.land, end.from)], &end, sizeof end);
}

bool stepper_load(void *state, const piece *one) {
    stepper *engine = state;
    const input_link *links = piece_body(one);
    for (uint64_t i = 0; one->kind == PIECE_LINKS && i < one->count; i++) {
        if (links[i].from != links[i].to)
            queue_end(engine, engine->given_links, links[i]);
        if (links[i].from != links[i].to && !engine->rules->directed)
            queue_end(engine, engine->given_links, (input_link){links[i].to, links[i].from, links[i].weight});
    }
    return sync_load(&engine->link, one) && habitat_sound(&engine->home, engine->context->error);
}

static void add_founders(stepper *engine, int64_t first, int64_t end, unsigned flags) {
    const schema *rules = engine->rules;
    habitat *home = &engine->home;
    if (first < end && first >= home->land.cell_ids && home->land.way != OWNED_AT_RANDOM &&
        rules->type_count == 1)
        home->failed |= !herd_reserve(home->herds, (size_t)(end - first));
    for (int64_t rank = first; rank < end && !home->failed; rank++) {
        hy_id id = schema_founder(rules, rank);
        int type = schema_founder_type(rules, rank);
        if (territory_home(&home->land, id) == home->land.rank && habitat_find(home, id) == NO_AGENT)
            habitat_add(home, type, id, rules->types[type].initial, AGENT_OWN | flags);
    }
}

static void make_founders(stepper *engine) {
    const territory *land = &engine->home.land;
    bool given = engine->rules->origin.agents, anywhere = land->way == OWNED_AT_RANDOM;
    if (land->cell_ids)
        add_founders(engine, anywhere ? 0 : habitat_border(&engine->home, 0),
                     anywhere ? land->cell_ids : habitat_border(&engine->home, 1), given ? 0 : AGENT_FRESH);
    if (!given)
        add_founders(engine, land->rank_borders[anywhere ? 0 : land->rank],
                     land->rank_borders[anywhere ? land->nodes : land->rank + 1], AGENT_FRESH);
}

static void found(shard *worker, herd *kind, size_t slot) {
    shard_begin(worker, kind, slot);
    turn_found_agent(&worker->hand.now);
    turn_keep_tallies(&worker->hand.now);
    herd_mark(kind, slot, 0, AGENT_FRESH);
    shard_conclude(worker);
}

static void connect(shard *worker, herd *kind, size_t slot) {
    shard_begin(worker, kind, slot);
    turn_connect(&worker->hand.now);
    turn_keep_tallies(&worker->hand.now);
    shard_end(worker, kind, slot, false);
}

static bool found_agents(stepper *engine) {
    habitat *home = &engine->home;
    make_founders(engine);
    for (herd *kind = home->herds; kind < home->herds + engine->rules->type_count; kind++)
        stepper_pass(engine, kind, 0, herd_pages(kind), (selection){found, AGENT_FRESH, AGENT_FRESH, true});
    if (!stepper_complete(engine, found))
        return false;
    stepper_show(engine);
    habitat_absorb(home);
    return true;
}

static bool exchange_ends(stepper *engine, buffer *ends, signals *any) {
    liaison *link = &engine->link;
    if (!sync_round(link, any))
        return false;
    for (const buffer *bytes = link->in; bytes < link->in + link->team->size; bytes++)
        for (size_t i = 0; i < BUFFER_COUNT(input_link, bytes); i++) {
            input_link end = BUFFER_ITEMS(input_link, bytes)[i];
            if (end.from < 0 || end.to < 0 || !engine->rules->network)
                return sync_garbled(link);
            habitat_gather_link(&engine->home, ends, end.from, (agent_link){end.to, end.weight});
        }
    return true;
}

/* Without weights, links come out the same in any order, so they need not wait with the other effects. */
static void extract_links(stepper *engine, buffer *effects) {
    size_t kept = 0;
    for (size_t at = 0, span; at < effects->size; at += span) {
        const effect *one = (const effect *)(void *)(effects->data + at);
        span = effect_span(one);
        if (one->kind == EFFECT_LINK) {
            queue_end(engine, engine->link.out, (input_link){one->target, one->other, 1});
        } else {
            memmove(effects->data + kept, one, span);
            kept += span;
        }
    }
    effects->size = kept;
}

static bool connect_agents(stepper *engine, buffer *ends) {
    const schema *rules = engine->rules;
    bool any_connects = rules->pattern;
    for (int type = 0; type < rules->type_count; type++)
        any_connects |= rules->types[type].declared->connect != NULL;
    int type = 0;
    size_t page = 0;
    for (signals any = {.more = any_connects && !rules->origin.links}; any.more;) {
        if (type < rules->type_count) {
            herd *kind = &engine->home.herds[type];
            size_t end = herd_pages(kind) - page > PAGES_A_BATCH ? page + PAGES_A_BATCH : herd_pages(kind);
            stepper_pass(engine, kind, page, end, (selection){connect, AGENT_OWN, AGENT_OWN, true});
            page = end < herd_pages(kind) ? end : 0;
            type += !page;
        }
        if (!stepper_complete(engine, connect))
            return false;
        for (int i = 0; i < engine->shard_count && !rules->weighted; i++)
            extract_links(engine, &engine->shards[i].hand.now.effects);
        any = (signals){.more = type < rules->type_count};
        if (!exchange_ends(engine, ends, &any))
            return false;
    }
    return true;
}

static bool link_agents(stepper *engine) {
    liaison *link = &engine->link;
    buffer ends[HY_MAX_TYPES] = {0};
    for (int node = 0; node < link->team->size; node++) {
        buffer_free(&link->out[node]);
        link->out[node] = engine->given_links[node];
        engine->given_links[node] = (buffer){0};
    }
    bool linked = exchange_ends(engine, ends, NULL) && connect_agents(engine, ends);
    for (int node = 0; node < link->team->size; node++) {
        buffer_free(&link->out[node]);
        buffer_free(&link->in[node]);
    }
    habitat_link_all(&engine->home, ends);
    return linked;
}

static bool check_tenants(stepper *engine, const herd *kind) {
    const habitat *home = &engine->home;
    for (size_t slot = 0; slot < kind->slots; slot++) {
        if (!(herd_flags(kind, slot) & AGENT_PRESENT))
            continue;
        hy_point at = habitat_place(home, kind, slot);
        hy_cell cell = space_cell_of(&home->rules->space, at);
        hy_id own = kind->ids[slot],
              other = home->herds[home->tenants[cell] - 1].ids[home->tenant_slots[cell]];
        if (other != own)
            return fault_set(
                engine->context->error, FAULT_INPUT,
                "agents %lld and %lld both start in cell (%g, %g), but a cell of this grid holds one",
                (long long)(own < other ? own : other), (long long)(own < other ? other : own), at.x, at.y);
    }
    return true;
}

static bool settle_down(stepper *engine) {
    habitat *home = &engine->home;
    const schema *rules = engine->rules;
    int64_t cell_agents = rules->cell_type < 0 ? 0 : home->herds[rules->cell_type].own;
    if (!sync_settle(&engine->link, 0) || !team_sum(engine->context->team, &cell_agents, 1))
        return false;
    habitat_clear_graves(home);
    home->patchy = cell_agents < home->land.cell_ids;
    if (!communities_find(&engine->link))
        return false;
    home->land.settled = true;
    if (!sync_resettle(&engine->link, &home->land))
        return false;
    habitat_clear_graves(home);
    for (herd *kind = home->herds; kind < home->herds + rules->type_count; kind++) {
        for (size_t slot = 0; kind->seats && slot < kind->slots; slot++)
            if (herd_flags(kind, slot) & AGENT_OWN)
                kind->seats[slot].clock = engine->step * rules->phase_count;
        for (int seeker = 0; seeker < rules->type_count && kind->type->placed; seeker++)
            kind->clustered |= isfinite(rules->types[seeker].range[kind->number]) &&
                               rules->types[seeker].range[kind->number] >= 0;
        kind->clustered |= kind->type->placed && (rules->space.exclusive || rules->layer_count);
        kind->turns_since_sorted = INT64_MAX / 2;
    }
    habitat_tidy(home, engine->context->settings->strategy != STRATEGY_SEQUENTIAL);
    for (herd *kind = home->herds; kind < home->herds + rules->type_count; kind++)
        if (kind->type->cells || (kind->type->placed && rules->space.exclusive))
            habitat_index(home, kind, INDEX_NONE, NULL);
    for (const herd *kind = home->herds; kind < home->herds + rules->type_count; kind++)
        if (kind->index == INDEX_TENANTS && !home->failed && !check_tenants(engine, kind))
            return false;
    return habitat_sound(home, engine->context->error);
}

bool stepper_start(void *state) {
    stepper *engine = state;
    bool resumed = engine->context->resumed, yielding = false;
    int64_t began = clock_now();
    engine->step = engine->furthest = engine->context->first_step;
    stepper_set_moment(engine, 0, 0);
    if (!sync_move(&engine->link))
        return false;
    if (!resumed)
        stepper_found_layers(engine);
    if (!resumed && (!found_agents(engine) || !link_agents(engine) || !stepper_deliver(engine)))
        return false;
    if (!settle_down(engine))
        return false;
    borders_begin(&engine->borders, (clock_now() - began) / 2);
    return resumed || stepper_close(engine, 0, &yielding);
}
