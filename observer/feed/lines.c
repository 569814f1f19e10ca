#include "observer/feed/lines.h"

#include "observer/feed/news.h"
#include "observer/json.h"
#include "observer/number.h"

#include <errno.h>
#include <inttypes.h>

enum { SPILL_BYTES = 1 << 16 };

/* Keeps the last byte, by which the next comma is decided. */
static void spill(line_printer *printer) {
    buffer *line = &printer->line;
    if (line->size < SPILL_BYTES)
        return;
    fwrite(line->data, 1, line->size - 1, printer->to);
    line->data[0] = line->data[line->size - 1];
    line->size = 1;
}

static void end_line(line_printer *printer, const char *last) {
    if (buffer_printf(&printer->line, "%s\n", last))
        fwrite(printer->line.data, 1, printer->line.size, printer->to);
    printer->line.size = 0;
}

static void print_row(line_printer *printer, const schema *rules, const metric_row *row) {
    buffer_printf(&printer->line, "{\"kind\":\"metrics\",\"step\":%" PRId64 ",\"values\":{", row->step);
    for (int at = 0; at < rules->metric_count; at++)
        add_json_number(&printer->line, rules->metrics[at].declared->name, row->values[at]);
    end_line(printer, "}}");
}

static void add_element(buffer *line, const hy_field *field, const void *state, size_t index) {
    char text[NUMBER_TEXT];
    char *end = print_field(text, field, state, index);
    if (field->kind == HY_BOOL)
        buffer_printf(line, *text == '0' ? "false" : "true");
    else if (end[-1] > '9') /* nan or inf */
        buffer_printf(line, "null");
    else
        buffer_add(line, text, (size_t)(end - text));
}

static void add_agent(buffer *line, const scene *world, const resident *one) {
    const agent_type *type = &world->rules->types[one->type];
    buffer_printf(line, "{\"id\":%" PRId64 ",\"type\":", one->id);
    add_json_text(line, type->declared->name);
    buffer_printf(line, ",\"node\":%d,\"step\":%" PRId64, one->node, scene_step_of(world, one));
    if (world->rules->network) {
        buffer_printf(line, ",\"links\":[");
        for (uint32_t at = 0; at < one->link_count; at++)
            buffer_printf(line, "%s%" PRId64, at ? "," : "", one->links[at].to);
        buffer_printf(line, world->rules->weighted ? "],\"weights\":[" : "");
        for (uint32_t at = 0; world->rules->weighted && at < one->link_count; at++) {
            add_json_comma(line);
            add_json_real(line, one->links[at].weight);
        }
        buffer_printf(line, "]");
    }
    buffer_printf(line, ",\"fields\":{");
    if (type->cells)
        buffer_printf(line, "\"x\":%" PRId64 ",\"y\":%" PRId64, one->id % world->rules->space.columns,
                      one->id / world->rules->space.columns);
    for (int at = 0; at < type->field_count; at++) {
        const hy_field *field = &type->declared->fields[at];
        add_json_key(line, field->name);
        buffer_add(line, "[", field->length > 1);
        for (size_t index = 0; index < field->length; index++) {
            buffer_add(line, ",", index > 0);
            add_element(line, field, resident_state(one), index);
        }
        buffer_add(line, "]", field->length > 1);
    }
    buffer_printf(line, "}}");
}

static void add_ids(line_printer *printer, const char *key, const scene *world, uint32_t since,
                    void (*list)(const scene *world, uint32_t since, buffer *ids)) {
    buffer ids = {0};
    list(world, since, &ids);
    buffer_printf(&printer->line, ",\"%s\":[", key);
    for (size_t at = 0; at < BUFFER_COUNT(hy_id, &ids); at++)
        buffer_printf(&printer->line, "%s%" PRId64, at ? "," : "", BUFFER_ITEMS(hy_id, &ids)[at]);
    buffer_printf(&printer->line, "]");
    printer->line.failed |= ids.failed;
    buffer_free(&ids);
}

static void add_layer(line_printer *printer, const scene *world, int layer, uint32_t since) {
    buffer *line = &printer->line;
    add_json_key(line, world->rules->model->layers[layer].name);
    for (int values = 0; values < 2; values++) {
        buffer_printf(line, values ? "],\"value\":[" : "{\"cell\":[");
        for (hy_cell cell = 0; cell < space_cells(&world->rules->space); cell++)
            if (!since || world->cell_changed[layer][cell] > since) {
                add_json_comma(line);
                add_json_real(line, values ? world->layers[layer][cell] : (double)cell);
                spill(printer);
            }
    }
    buffer_printf(line, "]}");
}

/* A recording's own numbers start again where a run was resumed, so its frames are counted here. */
static void print_frame(line_printer *printer, const mirror *copy) {
    const scene *world = &copy->show.world;
    buffer *line = &printer->line;
    uint32_t since = scene_needs_whole(world, printer->sequence) ? 0 : printer->sequence;
    int64_t number = copy->show.replay ? printer->number + 1 : copy->sequence;
    buffer_printf(line,
                  "{\"kind\":\"frame\",\"sequence\":%" PRId64 ",\"since\":%" PRId64 ",\"step\":%" PRId64,
                  number, printer->number, world->step);
    add_json_flag(line, "whole", !since);
    add_json_flag(line, "partial", world->partial);
    add_ids(printer, "births", world, since, news_births);
    add_ids(printer, "deaths", world, since, news_deaths);
    buffer_printf(line, ",\"agents\":[");
    const resident *one;
    for (scene_walk walk = {0}; (one = scene_next(world, &walk));)
        if (one->changed > since) {
            add_json_comma(line);
            add_agent(line, world, one);
            spill(printer);
        }
    buffer_printf(line, "],\"layers\":{");
    for (int layer = 0; layer < world->rules->layer_count; layer++)
        add_layer(printer, world, layer, since);
    buffer_printf(line, "}");
    add_json_nodes(line, world);
    end_line(printer, "}");
    printer->sequence = world->sequence;
    printer->number = number;
}

static void print_state(line_printer *printer, const stage *show) {
    buffer_printf(&printer->line, "{\"kind\":\"state\"");
    add_json_flag(&printer->line, "paused", printer->paused = show->paused);
    add_json_number(&printer->line, "pace", printer->pace = show->pace);
    end_line(printer, "}");
}

bool lines_print(line_printer *printer, mirror *copy) {
    const stage *show = &copy->show;
    if (!printer->greeted) {
        packed_as_json(&show->description, &printer->line);
        end_line(printer, "");
        printer->greeted = true;
    }
    for (size_t at = history_until(&show->past, copy->first_new_row - 1); at < history_count(&show->past);
         at++)
        print_row(printer, show->rules, history_row(&show->past, at));
    copy->first_new_row = INT64_MAX;
    if (printer->sequence != show->world.sequence)
        print_frame(printer, copy);
    if (printer->paused != show->paused || printer->pace != show->pace)
        print_state(printer, show);
    if (show->ending.how[0] && !printer->ended) {
        buffer_printf(&printer->line, "{\"kind\":\"end\"");
        add_json_ending(&printer->line, &show->ending);
        end_line(printer, "}");
        printer->ended = true;
    }
    if (printer->line.failed)
        errno = ENOMEM;
    return !printer->line.failed && fflush(printer->to) == 0 && !ferror(printer->to);
}

void lines_free(line_printer *printer) { buffer_free(&printer->line); }
