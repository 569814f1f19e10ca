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

static double value_in(void *values, hy_cell cell) { return ((const double *)values)[cell]; }

/* Clear of the edges, every cell of a row has its neighbours at the same offsets. */
static void diffuse_inland(const schema *rules, int layer, hy_cell first, hy_cell end, const double *values,
                           double *next) {
    hy_cell around[8];
    int count = space_adjacent(&rules->space, first, around);
    double share = rules->diffusion[layer] / count;
    for (hy_cell cell = first; cell < end; cell++)
        next[cell] = 0;
    for (int i = 0; i < count; i++)
        for (hy_cell cell = first, offset = around[i] - first; cell < end; cell++)
            next[cell] += values[cell + offset];
    for (hy_cell cell = first; cell < end; cell++)
        next[cell] = values[cell] + share * (next[cell] - count * values[cell]);
}

void layer_diffuse_rows(const schema *rules, int layer, hy_cell first, hy_cell end, const double *values,
                        double *next) {
    int64_t columns = rules->space.columns;
    for (hy_cell row = first; row < end; row += columns) {
        bool inland = columns > 2 && row > 0 && row + columns < space_cells(&rules->space);
        if (inland)
            diffuse_inland(rules, layer, row + 1, row + columns - 1, values, next);
        for (hy_cell cell = row; cell < row + columns; cell += inland ? columns - 1 : 1)
            next[cell] = layer_diffused(rules, layer, cell, value_in, (void *)values);
    }
}
