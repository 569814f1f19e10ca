#include "coordinator/horizon/resplit.h"

#include "coordinator/horizon/blockers.h"
#include "coordinator/horizon/realm.h"
#include "coordinator/horizon/schedule.h"
#include "coordinator/horizon/snapshots.h"
#include "coordinator/horizon/split.h"

#include <stdlib.h>

/* An agent's key is its id; a patch's is below 0. Keys are the same on every node, as indices are not. */
typedef struct {
    int64_t a, b;
} bond;

typedef struct {
    entity *one;
    size_t parent;
    int64_t size;  /* of the group, at its root, */
    int64_t least; /* with its least key, */
    int owner;     /* and that entity's owner until the group is given one */
} member;

typedef struct {
    horizon *h;
    member *members; /* the agents, then the patches */
    size_t agents, count;
    buffer bonds;
} grouping;

static int64_t key_of(const entity *one) { return one->kind == KIND_PATCH ? -1 - one->id : one->id; }

static member *root_of(const grouping *groups, int64_t key) {
    member *all = groups->members;
    size_t at = key < 0 ? groups->agents + (size_t)(-1 - key) : (size_t)realm_index(groups->h, key);
    while (all[at].parent != at)
        at = all[at].parent = all[all[at].parent].parent;
    return &all[at];
}

/* False if they were in one group already. */
static bool unite(grouping *groups, bond pair) {
    member *a = root_of(groups, pair.a), *b = root_of(groups, pair.b);
    if (a == b)
        return false;
    member *root = a->least < b->least ? a : b, *other = root == a ? b : a;
    other->parent = root->parent;
    root->size += other->size;
    return true;
}

static void bind(grouping *groups, const entity *one, const entity *other) {
    bond pair = {key_of(one), key_of(other)};
    if (unite(groups, pair))
        enough(groups->h, BUFFER_PUSH(bond, &groups->bonds, pair));
}

/* An endless range would make one group of everybody. It is left out: a node that then needs another's entity
 * waits for it, as under horizons. */
static void bind_in_range(grouping *groups, const entity *one, const radii *table, double extra) {
    horizon *h = groups->h;
    radii finite = *table;
    for (int type = 0; type < h->rules->type_count; type++)
        finite.radius[type] = isfinite(finite.radius[type]) ? finite.radius[type] : -1;
    h->blockers.size = 0;
    blockers_list(h, &(need){one->at, &finite, extra, step_end(h, h->closed + 1) - 1});
    EACH_ENTITY (other, &h->blockers)
        bind(groups, one, other);
}

static void bind_agent(grouping *groups, entity *one) {
    horizon *h = groups->h;
    int later_phases = h->rules->phase_count - 1;
    bind_in_range(groups, one, &h->bounds.contacts[one->kind],
                  later_phases ? h->bounds.spread[one->kind] * later_phases : 0);
    agent_record record = record_of(h, one);
    for (size_t i = 0; i < record.link_count; i++) {
        const entity *other = realm_find(h, record.links[i].to);
        if (other && other->clock != NEVER)
            bind(groups, one, other);
    }
}

static bool cells_interact(const schema *rules) {
    for (int layer = 0; layer < rules->layer_count; layer++)
        if (rules->diffusion[layer] > 0 || rules->model->layers[layer].reach > 0)
            return true;
    return false;
}

static void bind_patch(grouping *groups, const entity *patch) {
    horizon *h = groups->h;
    bind_in_range(groups, patch, &h->bounds.cell_users, h->bounds.patch_radius);
    if (cells_interact(h->rules))
        bind(groups, patch, h->patches[0]);
}

/* Each node finds the bonds of its own entities, and they pool those that joined two groups. */
static bool find_groups(grouping *groups) {
    horizon *h = groups->h;
    for (size_t i = 0; i < groups->count; i++) {
        entity *one =
            i < groups->agents ? BUFFER_ITEMS(entity *, &h->agents)[i] : h->patches[i - groups->agents];
        groups->members[i] = (member){one, i, one->clock != NEVER, key_of(one), one->owner};
    }
    for (size_t i = 0; i < groups->count; i++) {
        entity *one = groups->members[i].one;
        if (is_own(h, one) && one->kind == KIND_PATCH)
            bind_patch(groups, one);
        else if (is_own(h, one) && one->clock != NEVER)
            bind_agent(groups, one);
    }
    if (!split_share(h, &groups->bonds))
        return false;
    for (size_t i = 0; i < BUFFER_COUNT(bond, &groups->bonds); i++)
        unite(groups, BUFFER_ITEMS(bond, &groups->bonds)[i]);
    return true;
}

static int largest_first(const void *first, const void *second) {
    const member *a = *(member *const *)first, *b = *(member *const *)second;
    return a->size != b->size ? (a->size < b->size ? 1 : -1) : (a->least > b->least) - (a->least < b->least);
}

/* The largest first. A group stays where it is while that node has room, and else goes to the emptiest. */
static void deal(member **roots, size_t count, int nodes) {
    int64_t load[MAX_NODES] = {0}, total = 0;
    qsort(roots, count, sizeof *roots, largest_first);
    for (size_t i = 0; i < count; i++)
        total += roots[i]->size;
    for (size_t i = 0; i < count; i++) {
        member *group = roots[i];
        if (load[group->owner] + group->size > total / nodes + 1)
            for (int node = 0; node < nodes; node++)
                group->owner = load[node] < load[group->owner] ? node : group->owner;
        load[group->owner] += group->size;
    }
}

static bool assign_groups(grouping *groups) {
    member **roots = calloc(groups->count + 1, sizeof *roots);
    if (!enough(groups->h, roots))
        return false;
    size_t count = 0;
    for (size_t i = 0; i < groups->count; i++)
        if (groups->members[i].parent == i && groups->members[i].size)
            roots[count++] = &groups->members[i];
    deal(roots, count, groups->h->nodes);
    free(roots);
    return true;
}

static bool add_piece(void *bytes, const piece *one) { return buffer_add(bytes, one, one->size); }

/* A patch has no private state, so only agents are packed. */
static void hand_over(grouping *groups, piece_writer *writers) {
    horizon *h = groups->h;
    for (size_t i = 0; i < groups->count; i++) {
        entity *one = groups->members[i].one;
        int owner = root_of(groups, key_of(one))->owner;
        if (owner == one->owner)
            continue;
        if (is_own(h, one) && one->kind != KIND_PATCH) {
            agent_record record = record_of(h, one);
            piece_put_agent(&writers[owner], &record);
        }
        entity_unlist(one);
        realm_set_owner(h, one, owner);
        if (is_own(h, one))
            schedule_enter(h, one);
    }
}

static void take_over(horizon *h, const buffer *pieces) {
    for (size_t at = 0; at < pieces->size;) {
        const piece *one = (const void *)(pieces->data + at);
        agent_record record;
        for (size_t offset = 0; piece_next_agent(h->rules, one, &offset, &record);)
            record_restore(h, realm_find(h, record.id), &record);
        at += one->size;
    }
}

static bool distribute(grouping *groups, buffer *out, buffer *in, piece_writer *writers) {
    horizon *h = groups->h;
    for (int node = 0; node < h->nodes; node++)
        writers[node] = (piece_writer){.rules = h->rules, .sink = add_piece, .context = &out[node]};
    hand_over(groups, writers);
    for (int node = 0; node < h->nodes; node++)
        enough(h, piece_writer_close(&writers[node]));
    bool exchanged = horizon_sound(h) && team_exchange(h->context->team, out, in, NULL, 0, NULL);
    for (int node = 0; node < h->nodes; node++) {
        if (exchanged)
            take_over(h, &in[node]);
        buffer_free(&out[node]);
        buffer_free(&in[node]);
    }
    return horizon_sound(h);
}

bool resplit(horizon *h) {
    if (h->nodes == 1)
        return true;
    grouping groups = {.h = h, .agents = BUFFER_COUNT(entity *, &h->agents)};
    groups.count = groups.agents + (size_t)h->patch_count;
    groups.members = calloc(groups.count + 1, sizeof *groups.members);
    buffer *parcels = calloc(2 * (size_t)h->nodes, sizeof *parcels);
    piece_writer *writers = calloc((size_t)h->nodes, sizeof *writers);
    bool done = enough(h, groups.members && parcels && writers) && find_groups(&groups) &&
                assign_groups(&groups) && distribute(&groups, parcels, parcels + h->nodes, writers);
    free(writers);
    free(parcels);
    free(groups.members);
    buffer_free(&groups.bonds);
    return done;
}
