/* Spreading a layer's values to adjacent cells. */
#include "agents/turn.h"

double layer_diffused(const schema *rules, int layer, hy_cell cell,
                      double (*value_at)(void *from, hy_cell cell), void *from) {
    const space *world = &rules->space;
    hy_cell around[8];
    int count = space_adjacent(world, cell, around);
    double share = rules->diffusion[layer] / (world->hexagons ? 6 : world->four_way ? 4 : 8);
    double own = value_at(from, cell), others = 0;
    for (int i = 0; i < count; i++)
        others += value_at(from, around[i]);
    return own + share * (others - count * own);
}
