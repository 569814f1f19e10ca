/* Geometry: extents, cells, distances, and the buckets that fix the order of neighbours. */
#pragma once

#include <hyla/model.h>
#include <math.h>

typedef enum { SPACE_NONE, SPACE_GRID, SPACE_CONTINUOUS } space_kind;

typedef struct {
    space_kind kind;
    bool torus, hexagons, four_way, exclusive;
    hy_point extent;       /* z is 0 in two dimensions */
    int64_t columns, rows; /* of cells; 0 if there are none */
} space;

/* Tiles of a space. Queries list neighbours by bucket, then by id. On a grid a bucket is a cell. */
typedef struct {
    int64_t across, down, deep;
    hy_point scale; /* buckets to a unit of length */
} buckets;

/* Stores x and y as one, which is how a point is copied: a load that spans two recent stores has to wait. */
static inline hy_point point_at(double x, double y, double z) {
    typedef double pair __attribute__((vector_size(16)));
    pair both = {x, y};
    hy_point point;
    __builtin_memcpy(&point, &both, sizeof both);
    point.z = z;
    return point;
}

/* The shortest difference along one axis of a torus, for a difference of less than one turn. */
static inline double torus_difference(double difference, double extent) {
    double half = 0.5 * extent;
    return difference > half ? difference - extent : difference < -half ? difference + extent : difference;
}

static inline hy_point space_offset(const space *world, hy_point from, hy_point to) {
    hy_point way = {to.x - from.x, to.y - from.y, to.z - from.z};
    if (world->torus)
        way = (hy_point){torus_difference(way.x, world->extent.x), torus_difference(way.y, world->extent.y),
                         torus_difference(way.z, world->extent.z)};
    return way;
}

/* Euclidean in continuous space, and in moves between adjacent cells on a grid. */
double space_distance(const space *world, hy_point from, hy_point to);
/* The one test of "in range"; every index must agree with it to the bit. */
bool space_within(const space *world, hy_point from, hy_point to, double radius);
/* Wraps a point onto a torus. False if it is not finite, or lies outside a bounded space. Both edges of a
 * bounded continuous space are inside it. */
bool space_admit(const space *world, hy_point *point);
hy_cell space_cell_at(const space *world, int64_t x, int64_t y);
int space_adjacent(const space *world, hy_cell cell, hy_cell cells[8]);
/* The corner of a cell on a grid, its middle in continuous space. */
static inline hy_point space_cell_position(const space *world, hy_cell cell) {
    int64_t row = cell / world->columns;
    double x = (double)(cell - row * world->columns), y = (double)row;
    if (world->kind == SPACE_GRID)
        return point_at(x, y, 0);
    return (hy_point){(x + (x + 1 < world->extent.x ? x + 1 : world->extent.x)) / 2,
                      (y + (y + 1 < world->extent.y ? y + 1 : world->extent.y)) / 2, 0};
}

static inline int64_t space_cells(const space *world) { return world->columns * world->rows; }

static inline int64_t bucket_along(double position, double scale, int64_t count) {
    int64_t index = (int64_t)(position * scale);
    return index < count ? index : count - 1;
}

/* These two take a point that space_admit has passed. */
static inline hy_cell space_cell_of(const space *world, hy_point point) {
    return bucket_along(point.y, 1, world->rows) * world->columns + bucket_along(point.x, 1, world->columns);
}

/* y varies slowest, so that a band of the world is one range of buckets. */
static inline int64_t bucket_of(const buckets *tiles, hy_point point) {
    int64_t line = bucket_along(point.y, tiles->scale.y, tiles->down) * tiles->deep +
                   bucket_along(point.z, tiles->scale.z, tiles->deep);
    return line * tiles->across + bucket_along(point.x, tiles->scale.x, tiles->across);
}

static inline int64_t buckets_count(const buckets *tiles) {
    return tiles->across * tiles->down * tiles->deep;
}

/* Suits `population` agents that are sought from `range` away, which may be infinite. */
buckets buckets_for(const space *world, int64_t population, double range);

/* The buckets along one axis that a query may touch: one or two ranges, ascending, ends included. */
typedef struct {
    int parts;
    int64_t first[2], last[2];
} bucket_span;

bucket_span buckets_around(const space *world, double low, double high, double extent, int64_t count);
