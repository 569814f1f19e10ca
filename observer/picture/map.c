#include "observer/picture/map.h"

#include "agents/random.h"

enum { USUAL_PIXELS = 800, MOST_PIXELS = 2048, BANDS = 6 };

#define HEXAGON_RADIUS 0.5773502691896258
#define HEXAGON_PITCH (1.5 * HEXAGON_RADIUS)

static int64_t square_side(const schema *rules) {
    return rules->founders > 1 ? (int64_t)sqrt((double)(rules->founders - 1)) + 1 : 1;
}

spot map_extent(const schema *rules) {
    const space *world = &rules->space;
    if (world->kind == SPACE_NONE)
        return (spot){(double)square_side(rules), (double)square_side(rules)};
    if (world->hexagons)
        return (spot){(double)world->columns + 0.5, (double)world->rows * HEXAGON_PITCH + HEXAGON_RADIUS / 2};
    return (spot){world->extent.x, world->extent.y};
}

static spot cell_middle(const space *world, double x, double y) {
    if (!world->hexagons)
        return (spot){x + 0.5, y + 0.5};
    return (spot){x + ((int64_t)y & 1 ? 1 : 0.5), y * HEXAGON_PITCH + HEXAGON_RADIUS};
}

/* Ids snake through a few bands, column by column, so that a range of them makes a compact patch. */
static spot place_by_id(const schema *rules, hy_id id) {
    int64_t side = square_side(rules), tall = (side + BANDS - 1) / BANDS;
    int64_t rank = id < side * side ? id : (int64_t)(scramble((uint64_t)id) % (uint64_t)(side * side));
    int64_t band = rank / (tall * side), within = rank - band * tall * side;
    int64_t rows = side - band * tall < tall ? side - band * tall : tall, x = within / rows;
    return (spot){(double)(band & 1 ? side - 1 - x : x) + 0.5,
                  (double)(band * tall + within - x * rows) + 0.5};
}

bool map_place(const schema *rules, int type, hy_id id, const void *state, spot *place) {
    const agent_type *one = &rules->types[type];
    if (rules->space.kind == SPACE_NONE) {
        *place = place_by_id(rules, id);
        return true;
    }
    hy_point point = agent_position(rules, one, id, state);
    bool in_cell = rules->space.kind == SPACE_GRID || one->cells;
    *place = in_cell ? cell_middle(&rules->space, point.x, point.y) : (spot){point.x, point.y};
    return one->cells || one->placed;
}

static spot nearest_hexagon(const space *world, spot place) {
    spot best = {-1, -1};
    double least = INFINITY, above = floor((place.y - HEXAGON_RADIUS) / HEXAGON_PITCH);
    for (int row = 0; row < 2; row++) {
        double y = above + row, x = floor(place.x - ((int64_t)y & 1 ? 0.5 : 0));
        spot middle = cell_middle(world, x, y);
        double dx = middle.x - place.x, dy = middle.y - place.y;
        if (dx * dx + dy * dy < least) {
            least = dx * dx + dy * dy;
            best = (spot){x, y};
        }
    }
    return best;
}

hy_cell map_cell_at(const schema *rules, spot place) {
    const space *world = &rules->space;
    if (world->hexagons && place.y >= 0 && place.y <= (double)world->rows + 1)
        place = nearest_hexagon(world, place);
    if (!(place.x >= 0 && place.y >= 0 && place.x < (double)world->columns && place.y < (double)world->rows))
        return HY_NOWHERE;
    return (int64_t)place.y * world->columns + (int64_t)place.x;
}

viewport map_whole(const schema *rules) {
    spot extent = map_extent(rules);
    double longest = fmax(extent.x, extent.y), scale = USUAL_PIXELS / longest;
    if (rules->space.kind != SPACE_CONTINUOUS)
        scale = scale >= 1 ? floor(scale) : fmin(1, MOST_PIXELS / longest);
    return (viewport){
        (int)fmax(1, round(extent.x * scale)), (int)fmax(1, round(extent.y * scale)), {0, 0}, scale};
}
