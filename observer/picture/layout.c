/* Fruchterman and Reingold's method, in which an agent of a larger network is repelled by a sample of the
 * rest. */
#include "observer/picture/layout.h"

#include <stdlib.h>

enum { ROUNDS = 160, PAIRS_A_ROUND = 100000, FEWEST_SAMPLES = 4 };

typedef struct {
    size_t count;
    spot *places, *forces;
    buffer ends; /* pairs of indices */
} springs;

static int by_id(const void *a, const void *b) {
    return (*(const hy_id *)a > *(const hy_id *)b) - (*(const hy_id *)a < *(const hy_id *)b);
}

/* In order of id, so that no plan changes the picture. */
static bool number_agents(layout *placing, const scene *world, buffer *ids) {
    const resident *one;
    for (scene_walk walk = {0}; (one = scene_next(world, &walk));)
        BUFFER_PUSH(hy_id, ids, one->id);
    if (ids->failed || !ids->size)
        return false;
    qsort(ids->data, BUFFER_COUNT(hy_id, ids), sizeof(hy_id), by_id);
    for (size_t at = 0; at < BUFFER_COUNT(hy_id, ids); at++) {
        one = scene_find(world, BUFFER_ITEMS(hy_id, ids)[at]);
        uint64_t *index = id_map_put(&placing->index, one->id);
        spot *place = buffer_extend(&placing->places, sizeof *place);
        if (!index || !place)
            return false;
        *index = at;
        map_place(world->rules, one->type, one->id, resident_state(one), place);
        place->x += random_unit(scramble(2 * at + 1)) - 0.5;
        place->y += random_unit(scramble(2 * at + 2)) - 0.5;
    }
    return true;
}

static void list_links(springs *model, const layout *placing, const scene *world, const hy_id *ids) {
    for (size_t at = 0; at < model->count; at++) {
        const resident *one = scene_find(world, ids[at]);
        for (const agent_link *link = one->links; link && link < one->links + one->link_count; link++) {
            const uint64_t *other = id_map_find(&placing->index, link->to);
            if (other && (world->rules->directed || *other > at))
                buffer_add(&model->ends, (uint32_t[]){(uint32_t)at, (uint32_t)*other}, 2 * sizeof(uint32_t));
        }
    }
}

/* Also pulls toward the middle, which keeps separate parts in sight. */
static void repel(springs *model, double middle, uint64_t round) {
    size_t count = model->count, samples = PAIRS_A_ROUND / count + FEWEST_SAMPLES;
    samples = samples < count ? samples : count;
    double weight = (double)count / (double)samples;
    for (size_t at = 0; at < count; at++) {
        spot here = model->places[at], force = {0, 0};
        for (size_t sample = 0; sample < samples; sample++) {
            size_t other = samples == count
                               ? sample
                               : random_below(scramble((round * count + at) << 20 | sample), count);
            spot way = {here.x - model->places[other].x, here.y - model->places[other].y};
            double push = weight / (way.x * way.x + way.y * way.y + 0.01 * weight);
            force = (spot){force.x + way.x * push, force.y + way.y * push};
        }
        model->forces[at] = (spot){force.x - 1.5 * (here.x - middle), force.y - 1.5 * (here.y - middle)};
    }
}

static void attract(springs *model) {
    const uint32_t *ends = BUFFER_ITEMS(uint32_t, &model->ends);
    size_t count = BUFFER_COUNT(uint32_t, &model->ends);
    double stiffness = 6 * (double)model->count / (double)(count + 1);
    for (size_t at = 0; at < count; at += 2) {
        spot *a = &model->forces[ends[at]], *b = &model->forces[ends[at + 1]];
        spot from = model->places[ends[at]], to = model->places[ends[at + 1]];
        spot way = {to.x - from.x, to.y - from.y};
        double pull = stiffness * sqrt(way.x * way.x + way.y * way.y);
        *a = (spot){a->x + way.x * pull, a->y + way.y * pull};
        *b = (spot){b->x - way.x * pull, b->y - way.y * pull};
    }
}

static void move(springs *model, double farthest) {
    for (size_t at = 0; at < model->count; at++) {
        spot force = model->forces[at];
        double factor = fmin(0.1, farthest / (sqrt(force.x * force.x + force.y * force.y) + 1e-9));
        model->places[at].x += force.x * factor;
        model->places[at].y += force.y * factor;
    }
}

static void fit(springs *model, double side) {
    spot low = model->places[0], high = low;
    for (const spot *place = model->places; place < model->places + model->count; place++) {
        low = (spot){fmin(low.x, place->x), fmin(low.y, place->y)};
        high = (spot){fmax(high.x, place->x), fmax(high.y, place->y)};
    }
    double scale = fmax(0.92 * side - 0.5, 0.1) / fmax(fmax(high.x - low.x, high.y - low.y), 1e-9);
    for (spot *place = model->places; place < model->places + model->count; place++)
        *place = (spot){side / 2 + (place->x - (low.x + high.x) / 2) * scale,
                        side / 2 + (place->y - (low.y + high.y) / 2) * scale};
}

static bool arrange(layout *placing, const scene *world, const buffer *ids) {
    springs model = {BUFFER_COUNT(hy_id, ids), BUFFER_ITEMS(spot, &placing->places), NULL, {0}};
    list_links(&model, placing, world, BUFFER_ITEMS(hy_id, ids));
    bool enough = !model.ends.failed && (model.forces = malloc(placing->places.size));
    double side = map_extent(world->rules).x;
    for (int round = 0; enough && round < ROUNDS; round++) {
        repel(&model, side / 2, (uint64_t)round);
        attract(&model);
        move(&model, 0.3 * side * pow(0.004, (double)round / ROUNDS));
    }
    fit(&model, side);
    free(model.forces);
    buffer_free(&model.ends);
    return enough;
}

static bool differs_much(int64_t before, int64_t now) { return llabs(now - before) * 4 > before; }

void layout_update(layout *placing, const scene *world) {
    if (world->rules->space.kind != SPACE_NONE ||
        !(differs_much(placing->population, world->population) || differs_much(placing->links, world->links)))
        return;
    layout_free(placing);
    buffer ids = {0};
    if (world->links && world->population <= SMALL_NETWORK &&
        !(number_agents(placing, world, &ids) && arrange(placing, world, &ids)))
        layout_free(placing);
    buffer_free(&ids);
    placing->population = world->population;
    placing->links = world->links;
}

bool layout_place(const layout *placing, const scene *world, const resident *one, spot *place) {
    const uint64_t *index = id_map_find(&placing->index, one->id);
    if (index)
        *place = BUFFER_ITEMS(spot, &placing->places)[*index];
    return index || map_place(world->rules, one->type, one->id, resident_state(one), place);
}

void layout_free(layout *placing) {
    id_map_free(&placing->index);
    buffer_free(&placing->places);
    *placing = (layout){0};
}
