#include "coordinator/habitat/territory.h"

#include "agents/random.h"

enum { STRIPS_A_NODE = 256 };

static bool declares_range(const schema *rules) {
    for (int type = 0; type < rules->type_count; type++)
        if (rules->types[type].limits_agents && rules->types[type].placed)
            return true;
    return false;
}

static bool place_matters(const schema *rules) {
    const space *world = &rules->space;
    if (world->kind == SPACE_NONE)
        return false;
    return declares_range(rules) || rules->cell_type >= 0 || rules->layer_count || world->exclusive ||
           (world->kind == SPACE_GRID && !rules->network);
}

static int64_t share_of(int64_t total, int node, int nodes) {
    return total / nodes * node + total % nodes * node / nodes;
}

void territory_init(territory *land, const schema *rules, split_method split, int rank, int nodes) {
    const space *world = &rules->space;
    bool rows = world->kind == SPACE_GRID || rules->layer_count;
    *land = (territory){.rules = rules,
                        .rank = rank,
                        .nodes = nodes,
                        .way = split == SPLIT_RANDOM  ? OWNED_AT_RANDOM
                               : place_matters(rules) ? OWNED_BY_PLACE
                                                      : OWNED_BY_ID,
                        .strips = rows ? world->rows : STRIPS_A_NODE * nodes,
                        .cell_ids = rules->cell_type < 0 ? 0 : space_cells(world)};
    land->scale = rows || world->kind == SPACE_NONE ? 1 : (double)land->strips / world->extent.y;
    for (int node = 0; node <= nodes; node++) {
        land->strip_borders[node] = share_of(land->strips, node, nodes);
        land->rank_borders[node] = land->cell_ids + share_of(rules->founders - land->cell_ids, node, nodes);
    }
}

static int band_of(const int64_t *borders, int nodes, int64_t value) {
    int low = 0;
    for (int left = nodes; left > 1; left -= left / 2)
        low += borders[low + left / 2] <= value ? left / 2 : 0;
    return low;
}

int territory_strip_owner(const territory *land, int64_t strip) {
    return band_of(land->strip_borders, land->nodes, strip);
}

int territory_home(const territory *land, hy_id id) {
    if (land->nodes == 1)
        return 0;
    if (land->way != OWNED_AT_RANDOM && id < land->cell_ids)
        return territory_cell_owner(land, id);
    int64_t rank = land->way == OWNED_AT_RANDOM ? -1 : schema_rank(land->rules, id);
    if (rank >= 0)
        return land->owners ? land->owners[rank] : band_of(land->rank_borders, land->nodes, rank);
    return (int)random_below(scramble((uint64_t)id + scramble(land->rules->seed + 1)), (uint64_t)land->nodes);
}

int territory_owner(const territory *land, int type, hy_id id, const void *state) {
    const agent_type *layout = &land->rules->types[type];
    if (!layout->placed || !territory_roams(land, id))
        return territory_home(land, id);
    return territory_strip_owner(land,
                                 territory_strip(land, agent_position(land->rules, layout, id, state).y));
}

bucket_span territory_strips_around(const territory *land, double y, double radius) {
    const space *world = &land->rules->space;
    double extent = world->extent.y;
    double reach = world->kind == SPACE_GRID ? floor(radius) : radius + extent * 1e-14;
    double low = y - reach, high = y + reach;
    if (!world->torus || (low >= 0 && high < extent))
        return (bucket_span){
            1, {territory_strip(land, fmax(low, 0)), 0}, {territory_strip(land, fmin(high, extent)), 0}};
    if (!(high - low < extent))
        return (bucket_span){1, {0, 0}, {land->strips - 1, 0}};
    return (bucket_span){2,
                         {0, territory_strip(land, low < 0 ? low + extent : low)},
                         {territory_strip(land, low < 0 ? high : high - extent), land->strips - 1}};
}
