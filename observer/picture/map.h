/* Where things lie on the flat map that pictures show. Its unit is the model's, and y runs down. Three
 * dimensions are seen from above. A model with no space gets a square, in which agents of near ids lie near.
 */
#pragma once

#include "agents/schema.h"
#include "observer/picture/canvas.h"

/* The part of the map that a picture shows. */
typedef struct {
    int width, height; /* in pixels */
    spot corner;       /* of the map, at the top left */
    double scale;      /* pixels to a unit */
} viewport;

spot map_extent(const schema *rules);
/* False for an agent that has no place in a model that has a space. */
bool map_place(const schema *rules, int type, hy_id id, const void *state, spot *place);
/* HY_NOWHERE if there is none. */
hy_cell map_cell_at(const schema *rules, spot place);
/* The whole map, at a size that suits a file. */
viewport map_whole(const schema *rules);

static inline spot viewport_spot(const viewport *view, spot place) {
    return (spot){(place.x - view->corner.x) * view->scale, (place.y - view->corner.y) * view->scale};
}
