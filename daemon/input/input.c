#include "daemon/input/input.h"

#include "daemon/input/agents.h"
#include "daemon/input/grid.h"
#include "daemon/input/links.h"
#include "daemon/input/spelling.h"

#include <inttypes.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>

#define LAYERS "input.layers."

typedef struct {
    const input_request *request;
    fault *error;
    origin given;
    buffer founders;
    agents_file agents;
    links_file links;
    grid_file grids[HY_MAX_LAYERS];
    bool links_give_agents;
} input;

static schema *schema_with(const input_request *request, const origin *given, fault *error) {
    return schema_new(request->model, request->params, request->chosen->values.seed, given, error);
}

static int find_layer(const hy_model *model, const scenario_entry *entry, fault *error) {
    guess nearest = {.typed = entry->path + strlen(LAYERS)};
    for (int layer = 0; layer < HY_MAX_LAYERS && model->layers[layer].name; layer++) {
        if (strcasecmp(model->layers[layer].name, nearest.typed) == 0)
            return layer;
        guess_consider(&nearest, model->layers[layer].name);
    }
    fault_set(error, FAULT_INPUT, "%s has no layer \"%s\"%s", model->name, nearest.typed,
              guess_phrase(&nearest, ""));
    if (entry->place)
        fault_locate(error, "%s", entry->place);
    return -1;
}

static bool open_layer(input *in, const scenario_entry *entry) {
    int layer = find_layer(in->request->model, entry, in->error);
    if (layer < 0 || !grid_open(&in->grids[layer], entry->value, in->error))
        return false;
    const grid_file *grid = &in->grids[layer];
    origin *given = &in->given;
    if (given->layers && (grid->columns != given->columns || grid->rows != given->rows))
        return fault_set(in->error, FAULT_INPUT,
                         "%s has %" PRId64 " by %" PRId64 " cells, but an earlier layer has %" PRId64
                         " by %" PRId64,
                         entry->value, grid->columns, grid->rows, given->columns, given->rows);
    given->layers |= 1U << layer;
    given->columns = grid->columns;
    given->rows = grid->rows;
    return true;
}

static bool open_layers(input *in) {
    const scenario *chosen = in->request->chosen;
    for (size_t i = 0; i < chosen->count; i++)
        if (strncmp(chosen->entries[i].path, LAYERS, strlen(LAYERS)) == 0 &&
            !open_layer(in, &chosen->entries[i]))
            return false;
    return true;
}

/* Whether some agents are cells is known only from the model's setup, which is tried here without the
 * founders. NULL if it cannot do without them. */
static schema *sketch_world(const input *in) {
    schema *sketch = schema_with(in->request, &in->given, &(fault){0});
    origin own = in->given;
    own.agents = own.links = false;
    return sketch ? sketch : schema_with(in->request, &own, &(fault){0});
}

static bool collect_founders(input *in, const schema *sketch, id_set *ids) {
    const input_request *request = in->request;
    const char *agents = request->chosen->values.input.agents, *links = request->chosen->values.input.links;
    int cell_type = sketch ? sketch->cell_type : -1;
    int64_t cells = cell_type < 0 ? 0 : space_cells(&sketch->space);
    if (links && !links_open(&in->links, links, request->remarks, in->error))
        return false;
    if (agents)
        return agents_open(&in->agents, agents, request->model, cell_type, cells, request->remarks,
                           in->error) &&
               agents_collect_ids(&in->agents, ids) &&
               (cells || ids->words.count ||
                fault_set(in->error, FAULT_INPUT, "%s: there are no rows under the header", agents));
    in->links_give_agents = cell_type < 0;
    return !in->links_give_agents ||
           (links_collect_ids(&in->links, ids) &&
            (ids->words.count ||
             fault_set(in->error, FAULT_INPUT, "%s: there are no links under the header", links)));
}

static bool find_founders(input *in) {
    if (!in->given.agents && !in->given.links)
        return true;
    schema *sketch = sketch_world(in);
    id_set ids = {0};
    bool found = collect_founders(in, sketch, &ids) &&
                 (id_set_ranges(&ids, &in->founders) || fault_out_of_memory(in->error));
    id_set_free(&ids);
    schema_free(sketch);
    in->given.founders = BUFFER_ITEMS(id_range, &in->founders);
    in->given.founder_ranges = BUFFER_COUNT(id_range, &in->founders);
    return found;
}

static void write_fresh_founders(piece_writer *writer) {
    const schema *rules = writer->rules;
    int64_t rank = 0;
    for (size_t i = 0; i < rules->founder_range_count; i++) {
        id_range range = rules->founder_ranges[i];
        for (hy_id id = range.first; id < range.first + range.count && !writer->failed; id++) {
            int type = schema_founder_type(rules, rank++);
            piece_put_agent(writer,
                            &(agent_record){id, type, .fresh = true, .state = rules->types[type].initial});
        }
    }
}

/* Layers come first, since a fresh agent's `init` may read them. */
static bool write_pieces(input *in, piece_writer *writer) {
    for (int layer = 0; layer < HY_MAX_LAYERS; layer++)
        if ((in->given.layers & (1U << layer)) && !grid_write(&in->grids[layer], layer, writer))
            return false;
    if (in->given.agents && !agents_write(&in->agents, writer))
        return false;
    if (in->links_give_agents)
        write_fresh_founders(writer);
    return !in->given.links || links_write(&in->links, in->links_give_agents, writer);
}

static bool spool_pieces(input *in, const schema *rules, spool **pieces) {
    if (!in->given.agents && !in->given.links && !in->given.layers)
        return true;
    if (!(*pieces = spool_new()))
        return fault_out_of_memory(in->error);
    piece_writer writer = {.rules = rules, .sink = spool_add, .context = *pieces};
    bool read = write_pieces(in, &writer);
    if (piece_writer_close(&writer) || !read)
        return read;
    const fault *cause = spool_error(*pieces);
    return cause->kind ? fault_set(in->error, cause->kind, "%s", cause->text)
                       : fault_out_of_memory(in->error);
}

static void close_files(input *in) {
    agents_close(&in->agents);
    links_close(&in->links);
    for (int layer = 0; layer < HY_MAX_LAYERS; layer++)
        grid_close(&in->grids[layer]);
    buffer_free(&in->founders);
}

bool input_can_be_reread(const scenario *chosen, fault *error) {
    struct stat status;
    for (const scenario_entry *entry = chosen->entries; entry < chosen->entries + chosen->count; entry++)
        if (strncmp(entry->path, "input.", strlen("input.")) == 0 && stat(entry->value, &status) == 0 &&
            !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode))
            return fault_set(error, FAULT_INPUT,
                             "%s: a pipe can be read once, and each run here reads %s; save it to a file",
                             entry->value, entry->path);
    return true;
}

schema *input_read(const input_request *request, spool **pieces, fault *error) {
    const scenario_values *values = &request->chosen->values;
    input in = {.request = request,
                .error = error,
                .given = {values->input.agents != NULL, values->input.links != NULL}};
    schema *rules = open_layers(&in) && find_founders(&in) ? schema_with(request, &in.given, error) : NULL;
    bool done = rules && request->accept(request->context, rules, error) && spool_pieces(&in, rules, pieces);
    close_files(&in);
    if (done)
        return rules;
    schema_free(rules);
    return NULL;
}
