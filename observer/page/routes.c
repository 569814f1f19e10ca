#include "observer/page/routes.h"

#include "observer/page/answers.h"
#include "observer/page/assets.h"

#include <stdlib.h>

enum { MOST_PIXELS = 4096 };

/* Takes the buffer. */
static answer answer_bytes(unsigned status, const char *type, buffer *body) {
    struct MHD_Response *response =
        body->failed ? NULL : MHD_create_response_from_buffer(body->size, body->data, MHD_RESPMEM_MUST_FREE);
    if (response)
        MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, type);
    else
        buffer_free(body);
    return (answer){status, response};
}

answer answer_text(unsigned status, const char *text) {
    buffer body = {0};
    buffer_printf(&body, "%s\n", text);
    return answer_bytes(status, "text/plain; charset=utf-8", &body);
}

static const char *asset_text(const char *name) {
    const page_asset *asset = page_assets;
    while (asset->name && strcmp(asset->name, name) != 0)
        asset++;
    return asset->text;
}

answer route_index(const char *token) {
    const char *text = asset_text("index.html"), *mark = strstr(text, "TOKEN");
    buffer body = {0};
    buffer_printf(&body, "%.*s%s%s", (int)(mark - text), text, token, mark + strlen("TOKEN"));
    return answer_bytes(MHD_HTTP_OK, "text/html; charset=utf-8", &body);
}

static answer route_asset(const char *name) {
    static const char *const types[][2] = {{".js", "text/javascript; charset=utf-8"},
                                           {".css", "text/css; charset=utf-8"},
                                           {".svg", "image/svg+xml"}};
    const char *text = asset_text(name);
    for (size_t at = 0; text && at < sizeof types / sizeof *types; at++)
        if (strcmp(strrchr(name, '.'), types[at][0]) == 0) {
            buffer body = {0};
            buffer_add(&body, text, strlen(text));
            return answer_bytes(MHD_HTTP_OK, types[at][1], &body);
        }
    return answer_text(MHD_HTTP_NOT_FOUND, "There is no such route.");
}

/* A request's query, and the first thing wrong with it. */
typedef struct {
    struct MHD_Connection *request;
    fault error;
} query;

static const char *text_of(const query *asked, const char *key) {
    return MHD_lookup_connection_value(asked->request, MHD_GET_ARGUMENT_KIND, key);
}

static double number_of(query *asked, const char *key, double usual, double least, double most) {
    const char *text = text_of(asked, key);
    char *end = NULL;
    double value = text ? strtod(text, &end) : usual;
    if (!text || (end > text && !*end && value >= least && value <= most))
        return value;
    fault_set(&asked->error, FAULT_INPUT, "%s must be a number from %g to %g.", key, least, most);
    return usual;
}

static double place_of(query *asked, const char *key) { return number_of(asked, key, 0, -1e18, 1e18); }
static bool flag_of(query *asked, const char *key, bool usual) {
    return number_of(asked, key, usual, 0, 1) > 0;
}

static void read_colouring(query *asked, colouring *scheme) {
    static const char *const sources[] = {[BY_MODEL] = "model", [BY_NODE] = "node", [BY_LEAD] = "lead"};
    const char *by = text_of(asked, "by");
    scheme->field = text_of(asked, "field");
    scheme->element = (size_t)number_of(asked, "element", 0, 0, 1e9);
    while (by && scheme->source < BY_FIELD && strcmp(by, sources[scheme->source]) != 0)
        scheme->source++;
    if (scheme->source == BY_FIELD)
        fault_set(&asked->error, FAULT_INPUT, "by must be model, node or lead.");
    if (scheme->field)
        scheme->source = BY_FIELD;
}

static snapshot_options read_options(query *asked, const schema *rules) {
    snapshot_options options = snapshot_plain(rules);
    viewport *view = &options.view;
    view->width = (int)number_of(asked, "width", view->width, 1, MOST_PIXELS);
    view->height = (int)number_of(asked, "height", view->height, 1, MOST_PIXELS);
    view->corner = (spot){place_of(asked, "x"), place_of(asked, "y")};
    view->scale = number_of(asked, "scale", view->scale, 1e-15, 1e15);
    options.density = number_of(asked, "density", 1, 0.25, 4);
    options.dark = flag_of(asked, "dark", false);
    options.agents = flag_of(asked, "agents", true);
    options.links = flag_of(asked, "links", true);
    options.layer = (int)number_of(asked, "layer", options.layer, -1, rules->layer_count - 1);
    read_colouring(asked, &options.scheme);
    return options;
}

/* Asking for a picture is what brings the next frame, so a page that is hidden or slow costs the run less. */
static answer route_picture(site *shared, query *asked) {
    stage *show = shared->show;
    snapshot_options options = read_options(asked, show->rules);
    static const encoding forms[2][2] = {{PNG_QUICK, PNG_SMALL}, {RAW_QUICK, RAW_SMALL}};
    bool raw = flag_of(asked, "raw", false);
    encoding form = forms[raw][flag_of(asked, "small", false)];
    if (asked->error.kind)
        return answer_text(MHD_HTTP_BAD_REQUEST, asked->error.text);
    show->control(show->context, (run_control){CONTROL_LOOK, 0});
    painter brush;
    buffer file = {0}, legend = {0};
    stage_lock(show);
    bool painted = snapshot_paint(&brush, &show->world, &shared->placing, options, &legend);
    stage_unlock(show);
    file.failed = !painted || legend.failed || !painter_encode(&brush, form, &file);
    painter_free(&brush);
    answer made = answer_bytes(MHD_HTTP_OK, raw ? "application/octet-stream" : "image/png", &file);
    if (made.response && form == RAW_SMALL)
        MHD_add_response_header(made.response, MHD_HTTP_HEADER_CONTENT_ENCODING, "deflate");
    if (made.response)
        MHD_add_response_header(made.response, "Hyla-Legend", legend.data);
    buffer_free(&legend);
    return made;
}

static answer route_agent(site *shared, query *asked) {
    const char *id = text_of(asked, "id");
    spot place = {place_of(asked, "x"), place_of(asked, "y")};
    double reach = number_of(asked, "reach", 0, 0, 1e18);
    bool layers_only = flag_of(asked, "layers_only", false);
    if (id && (!*id || id[strspn(id, "0123456789")]))
        fault_set(&asked->error, FAULT_INPUT, "id must be a whole number.");
    if (asked->error.kind)
        return answer_text(MHD_HTTP_BAD_REQUEST, asked->error.text);
    buffer body = {0};
    const scene *world = &shared->show->world;
    stage_lock(shared->show);
    layout_update(&shared->placing, world);
    const resident *one = id            ? scene_find(world, strtoll(id, NULL, 10))
                          : layers_only ? NULL
                                        : snapshot_pick(world, &shared->placing, place, reach);
    answer_inspection(&body, world, &shared->placing, one, id ? NULL : &place);
    stage_unlock(shared->show);
    return answer_bytes(MHD_HTTP_OK, "application/json", &body);
}

answer route_get(site *shared, struct MHD_Connection *request, const char *name) {
    query asked = {.request = request};
    if (strcmp(name, "picture") == 0)
        return route_picture(shared, &asked);
    if (strcmp(name, "agent") == 0)
        return route_agent(shared, &asked);
    if (strcmp(name, "events") == 0)
        return route_events(shared);
    if (strcmp(name, "schema") != 0)
        return route_asset(name);
    buffer body = {0};
    answer_schema(&body, shared->show);
    return answer_bytes(MHD_HTTP_OK, "application/json", &body);
}

answer route_control(site *shared, const char *body, size_t size) {
    run_control request;
    if (!control_parse(body, size, &request))
        return answer_text(MHD_HTTP_BAD_REQUEST, "Send pause, resume, step, pace N or seek N.");
    shared->show->control(shared->show->context, request);
    return answer_text(MHD_HTTP_ACCEPTED, "Accepted.");
}
