#include "coordinator/sync/liaison.h"

#include <stdlib.h>

static bool queue_piece(void *context, const piece *one) { return buffer_add(context, one, one->size); }

bool sync_init(liaison *link, habitat *home, team *all, sync_method method) {
    size_t nodes = (size_t)all->size;
    *link = (liaison){.home = home,
                      .team = all,
                      .method = method,
                      .out = calloc(2 * nodes, sizeof(buffer)),
                      .writers = calloc(nodes, sizeof(piece_writer))};
    if (!link->out || !link->writers)
        return false;
    link->in = link->out + nodes;
    for (size_t node = 0; node < nodes; node++)
        link->writers[node] =
            (piece_writer){.rules = home->rules, .sink = queue_piece, .context = &link->out[node]};
    return true;
}

void sync_release(liaison *link) {
    for (int node = 0; link->in && node < link->team->size; node++) {
        buffer_free(&link->out[node]);
        buffer_free(&link->in[node]);
        buffer_free(&link->writers[node].bytes);
    }
    for (int subject = 0; subject < SUBJECTS; subject++)
        free(link->fresh[subject]);
    free(link->out);
    free(link->writers);
    buffer_free(&link->asked);
    buffer_free(&link->room);
}

bool sync_round(liaison *link, signals *any) {
    habitat *home = link->home;
    signals none = {0};
    any = any ? any : &none;
    any->patchy = home->patchy;
    any->watchers = home->sleepers.watched.count || home->sleepers.suspects.size;
    if (!habitat_sound(home, link->team->error) ||
        !team_exchange(link->team, link->out, link->in, any, sizeof *any, team_merge_bits))
        return false;
    home->patchy = any->patchy;
    link->watchers = any->watchers;
    return true;
}

bool sync_garbled(liaison *link) {
    return fault_set(link->team->error, FAULT_RUN,
                     "another node of the run sent something that makes no sense");
}

int sync_destination(const liaison *link, const effect *one) {
    habitat *home = link->home;
    const territory *land = &home->land;
    if (!home->shared)
        return 0;
    if (effect_on_cell(one))
        return territory_cell_owner(land, one->target);
    if (!territory_roams(land, one->target))
        return territory_home(land, one->target);
    handle who = habitat_find(home, one->target);
    if (one->kind == EFFECT_BIRTH || !(who & HANDLE_PROXY))
        return land->rank;
    if (who != NO_AGENT)
        return habitat_herd(home, who)->tags[handle_slot(who)].owner;
    const uint64_t *absent = id_map_find(&home->absent, one->target);
    return absent && *absent == UINT64_MAX ? land->rank : EVERY_NODE;
}

void sync_post(liaison *link, int node, const effect *one) {
    for (int to = -1; (to = sync_next_node(link, node, to)) >= 0;)
        buffer_add(&link->out[to], one, effect_span(one));
}

static bool birth_is_sound(const schema *rules, const effect *one) {
    if (one->detail >= rules->type_count)
        return false;
    const agent_type *type = &rules->types[one->detail];
    if (type->cells || one->size != type->size || one->target < FIRST_NEWBORN)
        return false;
    hy_point at = agent_position(rules, type, one->target, effect_payload(one));
    space walled = rules->space;
    walled.torus = false;
    return !type->placed || space_admit(&walled, &at);
}

static bool effect_is_sound(const schema *rules, const effect *one) {
    if (one->kind >= EFFECT_KINDS || one->target < 0)
        return false;
    if (one->kind == EFFECT_BIRTH)
        return birth_is_sound(rules, one);
    if (!effect_on_cell(one))
        return rules->network || (one->kind != EFFECT_LINK && one->kind != EFFECT_UNLINK);
    return one->target < space_cells(&rules->space) &&
           (one->kind >= EFFECT_CLAIM_VALUE ? one->detail < rules->layer_count : rules->space.exclusive);
}

bool sync_received(liaison *link, buffer *pointers) {
    for (const buffer *bytes = link->in; bytes < link->in + link->team->size; bytes++)
        for (size_t at = 0; at < bytes->size;) {
            effect *one = (effect *)(void *)(bytes->data + at);
            if (bytes->size - at < sizeof *one || bytes->size - at < effect_span(one) ||
                !effect_is_sound(link->home->rules, one))
                return sync_garbled(link);
            BUFFER_PUSH(effect *, pointers, one);
            at += effect_span(one);
        }
    return !pointers->failed || fault_out_of_memory(link->team->error);
}
