#include "agents/space.h"

/* Offset rows become axial coordinates, in which distance has a closed form. */
static double hexagon_distance(hy_point from, hy_point to) {
    double down = to.y - from.y;
    double along = (to.x - floor(to.y / 2)) - (from.x - floor(from.y / 2));
    return (fabs(along) + fabs(down) + fabs(along + down)) / 2;
}

static double hexagon_torus_distance(const space *world, hy_point from, hy_point to) {
    double least = INFINITY;
    for (int y = -1; y <= 1; y++)
        for (int x = -1; x <= 1; x++) {
            hy_point image = {to.x + x * world->extent.x, to.y + y * world->extent.y, 0};
            least = fmin(least, hexagon_distance(from, image));
        }
    return least;
}

static double squared_length(hy_point way) { return way.x * way.x + way.y * way.y + way.z * way.z; }

double space_distance(const space *world, hy_point from, hy_point to) {
    if (world->hexagons)
        return world->torus ? hexagon_torus_distance(world, from, to) : hexagon_distance(from, to);
    hy_point way = space_offset(world, from, to);
    if (world->kind != SPACE_GRID)
        return sqrt(squared_length(way));
    double across = fabs(way.x), down = fabs(way.y);
    return world->four_way ? across + down : across > down ? across : down;
}

bool space_within(const space *world, hy_point from, hy_point to, double radius) {
    if (world->kind == SPACE_GRID)
        return space_distance(world, from, to) <= radius;
    return squared_length(space_offset(world, from, to)) <= radius * radius;
}

static bool admit_along(const space *world, double *position, double extent) {
    double at = *position;
    if (at >= 0 && at < extent)
        return true;
    if (!world->torus || !isfinite(at))
        return at == extent && world->kind == SPACE_CONTINUOUS;
    at = fmod(at, extent);
    if (at < 0)
        at += extent;
    /* A tiny negative number plus the extent rounds to the extent. Adding 0 turns -0 into 0. */
    *position = at < extent ? at + 0.0 : 0;
    return true;
}

bool space_admit(const space *world, hy_point *point) {
    return admit_along(world, &point->x, world->extent.x) && admit_along(world, &point->y, world->extent.y) &&
           (world->extent.z == 0 || admit_along(world, &point->z, world->extent.z));
}

static int64_t wrapped(int64_t index, int64_t count) {
    if (index >= 0 && index < count)
        return index;
    index %= count;
    return index < 0 ? index + count : index;
}

hy_cell space_cell_at(const space *world, int64_t x, int64_t y) {
    if (x >= 0 && y >= 0 && x < world->columns && y < world->rows)
        return y * world->columns + x;
    if (!world->torus || !world->columns)
        return HY_NOWHERE;
    return wrapped(y, world->rows) * world->columns + wrapped(x, world->columns);
}

static bool adjoins(const space *world, int64_t row, int across, int down) {
    if (!across || !down)
        return across || down;
    return world->hexagons ? across == (row % 2 ? 1 : -1) : !world->four_way;
}

int space_adjacent(const space *world, hy_cell cell, hy_cell cells[8]) {
    int64_t width = world->columns, y = cell / width, x = cell - y * width;
    bool inside = x > 0 && y > 0 && x < width - 1 && y < world->rows - 1;
    int count = 0;
#pragma GCC unroll 9
    for (int way = 0; way < 9; way++) {
        int across = way % 3 - 1, down = way / 3 - 1;
        if (!adjoins(world, y, across, down))
            continue;
        if (inside) {
            cells[count++] = cell + down * width + across;
            continue;
        }
        hy_cell next = space_cell_at(world, x + across, y + down);
        bool fresh = next != HY_NOWHERE && next != cell;
        for (int i = 0; i < count && fresh; i++)
            fresh = cells[i] != next;
        if (fresh)
            cells[count++] = next;
    }
    return count;
}

static int64_t buckets_along(double extent, double side) {
    return (int64_t)fmax(1, fmin(extent / side, 1 << 20));
}

buckets buckets_for(const space *world, int64_t population, double range) {
    if (world->kind != SPACE_CONTINUOUS)
        return world->kind == SPACE_GRID ? (buckets){world->columns, world->rows, 1, {1, 1, 0}}
                                         : (buckets){1, 1, 1, {0, 0, 0}};
    hy_point extent = world->extent;
    double room = extent.x * extent.y * (extent.z > 0 ? extent.z : 1), agents = (double)population + 256;
    /* Just over the range, so that a query stays within the adjacent buckets; but never so small that most
     * are empty. Doubling keeps roots, whose last bit depends on the maths library, out of the result. */
    bool ranged = isfinite(range) && range > 0;
    double side = ranged ? range * (1 + 1e-6) : fmax(extent.x, fmax(extent.y, extent.z)) / (1 << 20);
    while (side * side * (extent.z > 0 ? side : 1) * agents < room * (ranged ? 0.25 : 2))
        side *= 2;
    buckets tiles = {buckets_along(extent.x, side),
                     buckets_along(extent.y, side),
                     buckets_along(extent.z, side),
                     {0, 0, 0}};
    tiles.scale = (hy_point){(double)tiles.across / extent.x, (double)tiles.down / extent.y,
                             extent.z > 0 ? (double)tiles.deep / extent.z : 0};
    return tiles;
}

bucket_span buckets_around(const space *world, double low, double high, double extent, int64_t count) {
    bucket_span all = {1, {0, 0}, {count - 1, 0}};
    if (count == 1)
        return all;
    double slack = world->kind == SPACE_GRID ? 0 : extent * 1e-14, scale = (double)count / extent;
    low = world->kind == SPACE_GRID ? ceil(low) : low - slack;
    high += slack;
    if (!world->torus || (low >= 0 && high < extent))
        return (bucket_span){
            1,
            {low > 0 ? bucket_along(low < extent ? low : extent, scale, count) : 0, 0},
            {high < extent ? bucket_along(high > 0 ? high : 0, scale, count) : count - 1, 0}};
    if (!(high - low < extent))
        return all;
    int64_t from = bucket_along(low < 0 ? low + extent : low, scale, count);
    int64_t to = bucket_along(low < 0 ? high : high - extent, scale, count);
    return to + 1 >= from ? all : (bucket_span){2, {0, from}, {to, count - 1}};
}
