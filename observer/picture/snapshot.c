#include "observer/picture/snapshot.h"

enum { MOST_LINKS = 20 * SMALL_NETWORK };

snapshot_options snapshot_plain(const schema *rules) {
    return (snapshot_options){map_whole(rules), 1, false, true, true, rules->layer_count ? 0 : -1, {0}};
}

static void paint_links(painter *brush, const scene *world, const layout *placing) {
    double weight = fmax(1.3, fmin(6, 2 * brush->view.scale / sqrt((double)world->links / 20 + 1)));
    const resident *one, *other;
    spot from, to;
    for (scene_walk walk = {0}; (one = scene_next(world, &walk));)
        for (uint32_t at = 0; at < one->link_count; at++)
            if ((world->rules->directed || one->links[at].to > one->id) &&
                (other = scene_find(world, one->links[at].to)) && layout_place(placing, world, one, &from) &&
                layout_place(placing, world, other, &to))
                paint_link(brush, from, to, weight);
}

static void paint_type(painter *brush, const scene *world, const layout *placing, colouring *scheme,
                       int type) {
    spot place;
    for (size_t at = 0, count = scene_count(world, type); at < count; at++) {
        const resident *one = scene_at(world, type, at);
        int ink = colouring_ink(scheme, world, brush, one);
        if (layout_place(placing, world, one, &place))
            paint_agent(brush, type, place, resident_state(one), ink);
    }
}

bool snapshot_paint(painter *brush, const scene *world, layout *placing, snapshot_options options,
                    buffer *legend) {
    const schema *rules = world->rules;
    if (!painter_begin(brush, rules, options.view, world->population, options.density, options.dark))
        return false;
    layout_update(placing, world);
    if (placing->places.size) {
        brush->squares = false;
        brush->radius = fmin(fmax(0.15 * options.view.scale, 1.2), 8 * options.density);
    }
    colouring_prepare(&options.scheme, world, brush);
    if (options.agents && rules->cell_type >= 0)
        paint_type(brush, world, placing, &options.scheme, rules->cell_type);
    if (options.links && world->links && world->links <= MOST_LINKS && world->population <= SMALL_NETWORK)
        paint_links(brush, world, placing);
    for (int type = 0; options.agents && type < rules->type_count; type++)
        if (type != rules->cell_type)
            paint_type(brush, world, placing, &options.scheme, type);
    if (options.layer >= 0 && world->layers[options.layer])
        paint_layer(brush, options.layer, world->layers[options.layer]);
    if (legend)
        colouring_legend(&options.scheme, world, brush, legend);
    return true;
}

bool snapshot_png(const scene *world, layout *placing, buffer *file) {
    painter brush;
    bool made = snapshot_paint(&brush, world, placing, snapshot_plain(world->rules), NULL) &&
                painter_encode(&brush, PNG_SMALL, file);
    painter_free(&brush);
    return made;
}

const resident *snapshot_pick(const scene *world, const layout *placing, spot place, double reach) {
    const schema *rules = world->rules;
    const resident *one, *best = NULL;
    if (rules->space.kind != SPACE_CONTINUOUS && !placing->places.size)
        reach = fmax(reach, 0.5);
    double least = reach * reach;
    spot there;
    for (scene_walk walk = {0}; (one = scene_next(world, &walk));) {
        if (one->type == rules->cell_type || !layout_place(placing, world, one, &there))
            continue;
        double away = (there.x - place.x) * (there.x - place.x) + (there.y - place.y) * (there.y - place.y);
        if (away <= least) {
            least = away;
            best = one;
        }
    }
    return best || rules->cell_type < 0 ? best : scene_find(world, map_cell_at(rules, place));
}
