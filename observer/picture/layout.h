/* Places for the agents of a small network that has no space, such that linked agents lie near each other.
 * All zeros is an empty one. */
#pragma once

#include "observer/picture/map.h"
#include "observer/scene.h"

/* Pictures show the links of a run with no more agents than this. */
enum { SMALL_NETWORK = 20000 };

typedef struct {
    id_map index;
    buffer places;
    int64_t population, links; /* when it was made */
} layout;

/* Makes it anew if the network has changed much. If memory runs out, agents lie as map_place has them. */
void layout_update(layout *placing, const scene *world);
/* As map_place. */
bool layout_place(const layout *placing, const scene *world, const resident *one, spot *place);
void layout_free(layout *placing);
