/* Label propagation with a limit on size: in each round a founder goes over to the node that has most of its
 * neighbours, while that node has room. Every node keeps everybody's label, a byte each, and hears of
 * changes. */
#include "coordinator/balance/communities.h"

#include "runtime/pages.h"

enum { MOST_ROUNDS = 24 };
/* A node may have this share more than the mean. */
#define SLACK 0.1

typedef struct {
    liaison *link;
    uint8_t *owners;
    int64_t sizes[MAX_NODES], room[MAX_NODES], votes[MAX_NODES];
    double capacity;
    buffer moves; /* each a rank, shifted by 8 bits, and a node */
} election;

static int favourite(election *poll, int own, const agent_link *links, size_t count) {
    const schema *rules = poll->link->home->rules;
    uint8_t named[MAX_NODES];
    int names = 0, best = own;
    for (size_t i = 0; i < count; i++) {
        int64_t rank = schema_rank(rules, links[i].to);
        if (rank >= 0 && !poll->votes[poll->owners[rank]]++)
            named[names++] = poll->owners[rank];
    }
    /* A tie goes to the smaller node, which keeps room free where it is wanted. */
    for (int i = 0; i < names; i++) {
        int node = named[i];
        if (poll->room[node] > 0 &&
            (poll->votes[node] > poll->votes[best] ||
             (poll->votes[node] == poll->votes[best] && poll->sizes[node] < poll->sizes[best])))
            best = node;
    }
    for (int i = 0; i < names; i++)
        poll->votes[named[i]] = 0;
    return best;
}

static void relabel(election *poll, int64_t rank, int node) {
    poll->sizes[poll->owners[rank]]--;
    poll->sizes[poll->owners[rank] = (uint8_t)node]++;
}

static void vote(election *poll, const herd *kind) {
    liaison *link = poll->link;
    for (size_t slot = 0; slot < kind->slots; slot++) {
        int64_t rank =
            herd_flags(kind, slot) & AGENT_OWN ? schema_rank(link->home->rules, kind->ids[slot]) : -1;
        if (rank < 0)
            continue;
        size_t count;
        const agent_link *links = habitat_links(link->home, kind, slot, &link->room, &count);
        int own = poll->owners[rank], best = favourite(poll, own, links, count);
        if (best == own)
            continue;
        poll->room[best]--;
        poll->room[own]++;
        relabel(poll, rank, best);
        BUFFER_PUSH(int64_t, &poll->moves, rank << 8 | best);
    }
}

/* Each node may fill an equal part of the room that is left. `*moved` counts all nodes' moves. */
static bool hold_round(election *poll, int64_t *moved) {
    liaison *link = poll->link;
    const schema *rules = link->home->rules;
    int nodes = link->team->size;
    for (int node = 0; node < nodes; node++)
        poll->room[node] = (int64_t)ceil((poll->capacity - (double)poll->sizes[node]) / nodes);
    poll->moves.size = 0;
    for (int type = 0; type < rules->type_count; type++)
        vote(poll, &link->home->herds[type]);
    link->home->failed |= poll->moves.failed;
    for (int node = 0; node < nodes; node++)
        buffer_add(&link->out[node], poll->moves.data, poll->moves.size);
    if (!sync_round(link, NULL))
        return false;
    *moved = 0;
    for (const buffer *bytes = link->in; bytes < link->in + nodes; bytes++)
        for (size_t i = 0; i < BUFFER_COUNT(int64_t, bytes); i++, ++*moved) {
            int64_t move = BUFFER_ITEMS(int64_t, bytes)[i];
            if (move < 0 || move >> 8 >= rules->founders || (move & 0xff) >= nodes)
                return sync_garbled(link);
            relabel(poll, move >> 8, (int)(move & 0xff));
        }
    return true;
}

bool communities_find(liaison *link) {
    territory *land = &link->home->land;
    int64_t founders = land->rules->founders;
    if (land->nodes == 1 || land->way != OWNED_BY_ID || !land->rules->origin.links || !founders)
        return true;
    election poll = {link, zeros_new((size_t)founders, 1),
                     .capacity = (1 + SLACK) * (double)founders / land->nodes};
    if (!(land->owners = poll.owners))
        return fault_out_of_memory(link->team->error);
    for (int node = 0; node < land->nodes; node++) {
        poll.sizes[node] = land->rank_borders[node + 1] - land->rank_borders[node];
        memset(poll.owners + land->rank_borders[node], node, (size_t)poll.sizes[node]);
    }
    bool sound = true;
    for (int64_t round = 0, moved = founders; sound && round < MOST_ROUNDS && moved > founders / 500; round++)
        sound = hold_round(&poll, &moved);
    buffer_free(&poll.moves);
    return sound;
}
