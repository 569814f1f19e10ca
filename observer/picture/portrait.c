#include "observer/picture/portrait.h"

#include "observer/picture/palette.h"
#include "observer/picture/snapshot.h"

#include <stdlib.h>

struct portrait {
    const schema *rules;
    scene *network;
    painter brush;
    double *layer; /* the first */
};

static bool hold_network(portrait *picture) {
    picture->network = calloc(1, sizeof *picture->network);
    if (!picture->network)
        return false;
    picture->network->rules = picture->rules;
    return scene_begin(picture->network, 0, false);
}

static bool start_painting(portrait *picture) {
    const schema *rules = picture->rules;
    if (rules->layer_count && !(picture->layer = calloc((size_t)space_cells(&rules->space), sizeof(double))))
        return false;
    return painter_begin(&picture->brush, rules, map_whole(rules), rules->founders, 1, false);
}

portrait *portrait_new(const schema *rules) {
    portrait *picture = calloc(1, sizeof *picture);
    if (!picture)
        return NULL;
    picture->rules = rules;
    if (rules->network && rules->founders <= SMALL_NETWORK ? hold_network(picture) : start_painting(picture))
        return picture;
    portrait_free(picture);
    return NULL;
}

static void paint_agents(portrait *picture, const piece *one) {
    const schema *rules = picture->rules;
    agent_record agent;
    spot place;
    for (size_t offset = 0; piece_next_agent(rules, one, &offset, &agent);)
        if (map_place(rules, agent.type, agent.id, agent.state, &place))
            paint_agent(
                &picture->brush, agent.type, place, agent.state,
                painter_model_ink(&picture->brush, agent.type, agent_colour(rules, agent.type, agent.state)));
}

void portrait_take(portrait *picture, const piece *one) {
    if (picture->network)
        scene_put_piece(picture->network, one, 0);
    else if (one->kind == PIECE_AGENTS)
        paint_agents(picture, one);
    else if (one->kind == PIECE_LAYER && one->detail == 0)
        memcpy(picture->layer + one->first, piece_body(one), one->count * sizeof(double));
}

bool portrait_png(portrait *picture, buffer *file) {
    if (picture->network) {
        layout placing = {0};
        bool made = scene_end(picture->network, false) && snapshot_png(picture->network, &placing, file);
        layout_free(&placing);
        return made;
    }
    if (picture->layer)
        paint_layer(&picture->brush, 0, picture->layer);
    return painter_encode(&picture->brush, PNG_SMALL, file);
}

void portrait_free(portrait *picture) {
    if (!picture)
        return;
    if (picture->network)
        scene_free(picture->network);
    free(picture->network);
    painter_free(&picture->brush);
    free(picture->layer);
    free(picture);
}
