#include "observer/page/answers.h"

#include "observer/feed/packing.h"
#include "observer/json.h"
#include "observer/number.h"
#include "observer/picture/palette.h"

#include <inttypes.h>

enum { MOST_ROWS = 1500, MOST_LISTED = 64 };

void answer_schema(buffer *out, const stage *show) {
    spot extent = map_extent(show->rules);
    buffer_printf(out, "{\"schema\":");
    packed_as_json(&show->description, out);
    add_json_number(out, "width", extent.x);
    add_json_number(out, "height", extent.y);
    buffer_printf(out, ",\"node_colours\":[");
    for (int node = 0; node < INKS - 1; node++)
        buffer_printf(out, "%s\"#%06x\"", node ? "," : "", category_colour(node));
    buffer_printf(out, "]}");
}

/* Evenly thinned, but always with the last. */
static void add_rows(buffer *out, const history *past, size_t first) {
    size_t count = history_count(past), stride = (count - first) / MOST_ROWS + 1;
    buffer_printf(out, ",\"rows\":[");
    for (size_t at = first; at < count; at++) {
        if ((at - first) % stride && at + 1 < count)
            continue;
        add_json_comma(out);
        buffer_printf(out, "[%" PRId64, history_row(past, at)->step);
        for (int column = 0; column < past->columns; column++) {
            add_json_comma(out);
            add_json_real(out, history_row(past, at)->values[column]);
        }
        buffer_printf(out, "]");
    }
    buffer_printf(out, "]");
}

void answer_status(buffer *out, const stage *show, status_cursor *told, bool closing) {
    const scene *world = &show->world;
    buffer_printf(out, "{\"sequence\":%" PRIu32 ",\"step\":%" PRId64 ",\"agents\":%" PRId64, world->sequence,
                  world->step, world->population);
    add_json_flag(out, "partial", world->partial);
    add_json_flag(out, "linked", world->links > 0 && world->population <= SMALL_NETWORK);
    add_json_flag(out, "paused", show->paused);
    add_json_number(out, "pace", show->pace);
    add_json_flag(out, "closing", closing);
    add_json_ending(out, &show->ending);
    if (show->replay)
        buffer_printf(out, ",\"replay\":[%" PRId64 ",%" PRId64 "]", show->first_step, show->last_step);
    add_json_nodes(out, world);
    size_t first = told->rewinds == show->rewinds ? history_until(&show->past, told->next_row - 1) : 0;
    add_rows(out, &show->past, first);
    *told = (status_cursor){history_last(&show->past) + 1, show->rewinds};
    buffer_printf(out, "}");
}

/* As text, since JavaScript's numbers cannot hold every id. */
static void add_fields(buffer *out, const agent_type *type, const void *state) {
    buffer_printf(out, ",\"fields\":[");
    for (int at = 0; at < type->field_count; at++) {
        const hy_field *field = &type->declared->fields[at];
        buffer_printf(out, "%s[", at ? "," : "");
        for (size_t index = 0; index < field->length && index < MOST_LISTED; index++) {
            char text[NUMBER_TEXT];
            buffer_printf(out, "%s\"%.*s\"", index ? "," : "",
                          (int)(print_field(text, field, state, index) - text), text);
        }
        buffer_printf(out, "]");
    }
    buffer_printf(out, "]");
}

static void add_agent(buffer *out, const scene *world, const resident *one, const spot *place) {
    buffer_printf(out, "\"agent\":{\"id\":\"%" PRId64 "\",\"type\":%d,\"colour\":%d,\"node\":%d", one->id,
                  one->type, one->colour, one->node);
    buffer_printf(out, ",\"step\":%" PRId64 ",\"degree\":%" PRIu32 ",\"links\":[", scene_step_of(world, one),
                  one->link_count);
    for (uint32_t at = 0; at < one->link_count && at < MOST_LISTED; at++)
        buffer_printf(out, "%s\"%" PRId64 "\"", at ? "," : "", one->links[at].to);
    buffer_printf(out, "]");
    if (place) {
        add_json_number(out, "x", place->x);
        add_json_number(out, "y", place->y);
    }
    add_fields(out, &world->rules->types[one->type], resident_state(one));
    buffer_printf(out, "}");
}

void answer_inspection(buffer *out, const scene *world, const layout *placing, const resident *one,
                       const spot *place) {
    spot own;
    buffer_printf(out, "{");
    if (one) {
        place = layout_place(placing, world, one, &own) ? &own : NULL;
        add_agent(out, world, one, place);
    }
    hy_cell cell = place && world->sequence ? map_cell_at(world->rules, *place) : HY_NOWHERE;
    add_json_key(out, "layers");
    buffer_printf(out, "[");
    for (int layer = 0; cell != HY_NOWHERE && layer < world->rules->layer_count; layer++) {
        add_json_comma(out);
        add_json_real(out, world->layers[layer][cell]);
    }
    buffer_printf(out, "]}");
}
