/* Generated networks. Each founder works out its own links from keyed randomness, so no node needs the graph.
 */
#include "agents/manners.h"

static void link_rank(turn *now, int64_t rank) { hy_link(&now->agent, schema_founder(now->rules, rank), 1); }

/* Erdős–Rényi: each pair with one probability, by geometric jumps over the pairs that get no link. */
static void link_at_random(turn *now, int64_t rank, int64_t agents) {
    double probability = fmin(1, now->rules->pattern_degree / (double)(agents - 1));
    double end = (double)(now->rules->directed ? agents : rank), other = -1;
    while (probability > 0) {
        other += 1 + (probability < 1 ? floor(log(1 - hy_random(&now->agent)) / log1p(-probability)) : 0);
        if (other >= end)
            return;
        link_rank(now, (int64_t)other);
    }
}

/* Watts–Strogatz. A rewired link avoids the ring neighbours, so that few coincide. */
static void link_small_world(turn *now, int64_t rank, int64_t agents) {
    int64_t side = (int64_t)now->rules->pattern_degree / 2, strangers = agents - 1 - 2 * side;
    for (int64_t step = now->rules->directed ? -side : 1; step <= side; step++) {
        int64_t offset = step;
        if (step && strangers > 0 && hy_chance(&now->agent, now->rules->pattern_rewiring))
            offset = side + 1 + hy_below(&now->agent, strangers);
        link_rank(now, ((rank + offset) % agents + agents) % agents);
    }
}

/* Barabási–Albert, after Sanders and Schulz (2016). Picking an end of an earlier link picks in proportion to
 * degree; a far end is found by repeating that link's own draw. Agent 0 makes no links. */
static int64_t preferred_rank(const schema *rules, uint64_t link, uint64_t each) {
    for (;;) {
        uint64_t earlier = link / each * each;
        if (!earlier)
            return 0;
        uint64_t end = random_below(random_at(rules->seed, DRAWS_OF_LINKS, link, 0).first, 2 * earlier);
        link = end / 2;
        if (end % 2 == 0)
            return (int64_t)(link / each) + 1;
    }
}

static void link_scale_free(turn *now, int64_t rank) {
    uint64_t each = (uint64_t)now->rules->pattern_degree;
    for (uint64_t i = 0; rank && i < each; i++)
        link_rank(now, preferred_rank(now->rules, (uint64_t)(rank - 1) * each + i, each));
}

void turn_link_pattern(turn *now) {
    int64_t rank = schema_rank(now->rules, now->agent.id), agents = now->rules->founders;
    if (rank < 0 || agents < 2)
        return;
    if (now->rules->pattern == LINKS_AT_RANDOM)
        link_at_random(now, rank, agents);
    else if (now->rules->pattern == LINKS_SMALL_WORLD)
        link_small_world(now, rank, agents);
    else
        link_scale_free(now, rank);
}
