/* A libFuzzer target for all that reads a feed or a recording: the mirror, JSON lines and pictures. An input
 * is one list of messages. */
#include "observer/feed/lines.h"
#include "observer/page/answers.h"

enum { MOST_CELLS = 1 << 12 };

static void look_at(mirror *copy) {
    const scene *world = &copy->show.world;
    FILE *nowhere = fopen("/dev/null", "w");
    line_printer printer = {.to = nowhere};
    lines_print(&printer, copy);
    lines_free(&printer);
    fclose(nowhere);
    layout placing = {0};
    buffer out = {0};
    snapshot_options options = snapshot_plain(world->rules);
    options.view = (viewport){48, 48, {0, 0}, 8};
    options.scheme.field = world->rules->model->types[1].fields[3].name;
    for (colour_source source = BY_MODEL; source < BY_FIELD + (options.scheme.field != NULL); source++) {
        painter brush;
        options.scheme.source = source;
        snapshot_paint(&brush, world, &placing, options, &out);
        painter_free(&brush);
    }
    answer_inspection(&out, world, &placing, snapshot_pick(world, &placing, (spot){1, 1}, 9), &(spot){1, 1});
    answer_status(&out, &copy->show, &(status_cursor){0}, false);
    layout_free(&placing);
    buffer_free(&out);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    mirror copy = {0};
    if (mirror_take(&copy, data, size, &(fault){0}) && space_cells(&copy.show.rules->space) <= MOST_CELLS)
        look_at(&copy);
    mirror_free(&copy);
    return 0;
}
