#include "agents/schema.h"

#include "agents/field.h"
#include "agents/turn.h"

#include <stdlib.h>

static int spans_of(const unsigned char *mask, size_t size, byte_span *spans) {
    int count = 0;
    for (uint32_t at = 0; at < size; at++) {
        if (mask[at] && (!at || !mask[at - 1]))
            spans[count++] = (byte_span){at, 0};
        if (mask[at])
            spans[count - 1].size++;
    }
    return count;
}

static void mark_fields(const agent_type *type, bool secret, unsigned char value) {
    for (int i = 0; i < type->field_count; i++) {
        const hy_field *field = &type->declared->fields[i];
        if (field->secret == secret)
            memset(type->public_mask + field->offset, value, field->size * field->length);
    }
}

static bool describe_type(agent_type *type, const hy_type *declared, int phases) {
    *type = (agent_type){.declared = declared,
                         .size = declared->size,
                         .field_count = field_count(declared->fields),
                         .phases = declared->phases ? declared->phases : (1U << phases) - 1,
                         .speed = INFINITY,
                         .cell_range = INFINITY,
                         .cell_reach = INFINITY,
                         .initial = calloc(1, round_to_8(declared->size)),
                         .public_mask = calloc(1, round_to_8(declared->size))};
    if (!type->initial || !type->public_mask)
        return false;
    for (int i = 0; i < HY_MAX_TYPES; i++)
        type->range[i] = type->reach[i] = INFINITY;
    fields_initialise(declared->fields, type->initial, type->size);
    mark_fields(type, true, 0xff);
    mark_fields(type, false, 0xff);
    type->declared_span_count = spans_of(type->public_mask, type->size, type->declared_spans);
    mark_fields(type, true, 0);
    type->public_span_count = spans_of(type->public_mask, type->size, type->public_spans);
    for (int i = 0; i < type->public_span_count; i++)
        type->public_size += type->public_spans[i].size;
    for (const hy_field *field = declared->fields; field < declared->fields + type->field_count; field++)
        if (field->kind == HY_ID && field->size == sizeof(hy_id) && type->id_count < 4)
            type->id_offsets[type->id_count++] = (uint32_t)field->offset;
    type->all_public = type->public_size == type->size;
    return true;
}

static bool describe_model(schema *rules) {
    const hy_model *model = rules->model;
    for (rules->phase_count = 1; rules->phase_count < HY_MAX_PHASES && model->phases[rules->phase_count];)
        rules->phase_count++;
    while (rules->global_count < HY_MAX_GLOBALS && model->globals[rules->global_count])
        rules->global_count++;
    for (int i = 0; i < HY_MAX_LAYERS && model->layers[i].name; i = ++rules->layer_count) {
        rules->layer_phases[i] =
            model->layers[i].phases ? model->layers[i].phases : 1U << (rules->phase_count - 1);
        rules->diffusion[i] = model->layers[i].diffusion;
    }
    for (int i = 0; i < HY_MAX_METRICS && model->metrics[i].name; i = ++rules->metric_count) {
        const hy_metric *one = &model->metrics[i];
        bool measured = one->kind != HY_TOTAL;
        rules->metrics[i] = (metric){
            one, measured && one->field ? field_named(model->types[one->type].fields, one->field) : NULL,
            measured && one->layer ? model_layer_named(model, one->layer) : -1};
    }
    for (int i = 0; i < HY_MAX_TYPES && model->types[i].name; i = ++rules->type_count)
        if (!describe_type(&rules->types[i], &model->types[i], rules->phase_count))
            return false;
    return true;
}

static bool run_setup(schema *rules, fault *error) {
    sigjmp_buf escape;
    hy_world world = {.building = rules, .rules = rules, .error = error, .escape = &escape};
    if (sigsetjmp(escape, 0))
        return false;
    rules->model->setup(&world, rules->params);
    memcpy(rules->globals, world.globals, sizeof rules->globals);
    return true;
}

static bool find_axis(const schema *rules, const agent_type *type, const char *name, size_t *offset,
                      fault *error) {
    const hy_field *field = field_named(type->declared->fields, name);
    bool grid = rules->space.kind == SPACE_GRID;
    if (!field || field->secret || field->length != 1 || field->kind != (grid ? HY_SIGNED : HY_REAL) ||
        field->size != (grid ? sizeof(int) : sizeof(double)))
        return fault_set(error, FAULT_INPUT, "type '%s' needs a public field `%s %s` for its place",
                         type->declared->name, grid ? "int" : "double", name);
    *offset = field->offset;
    return true;
}

static bool place_type(const schema *rules, agent_type *type, fault *error) {
    const hy_field *fields = type->declared->fields;
    type->placed = rules->space.kind != SPACE_NONE && (field_named(fields, "x") || field_named(fields, "y"));
    if (type->placed && type->cells)
        return fault_set(error, FAULT_INPUT,
                         "type '%s' fills the cells, so hy_position gives its place; remove its "
                         "fields x and y",
                         type->declared->name);
    if (!type->placed) {
        type->speed = 0;
        return true;
    }
    return find_axis(rules, type, "x", &type->x, error) && find_axis(rules, type, "y", &type->y, error) &&
           (rules->space.extent.z == 0 || find_axis(rules, type, "z", &type->z, error));
}

static bool choose_founders(schema *rules) {
    bool given = rules->cell_type < 0 && (rules->origin.agents || rules->origin.founder_ranges);
    size_t most = rules->origin.founder_ranges + 2, count = 0;
    rules->founder_ranges = calloc(most, sizeof(id_range));
    rules->founders_before = calloc(most, sizeof(int64_t));
    if (!rules->founder_ranges || !rules->founders_before)
        return false;
    const id_range *last = rules->group_count ? &rules->groups[rules->group_count - 1].ids : NULL;
    int64_t own = last ? last->first + last->count : 0;
    if (rules->cell_type >= 0 && rules->origin.agents)
        own = space_cells(&rules->space);
    if (!given && own)
        rules->founder_ranges[count++] = (id_range){0, own};
    for (size_t i = 0; i < rules->origin.founder_ranges && (given || rules->origin.agents); i++) {
        id_range range = rules->origin.founders[i];
        id_range *before = count ? &rules->founder_ranges[count - 1] : NULL;
        if (before && range.first <= before->first + before->count) {
            if (range.first + range.count > before->first + before->count)
                before->count = range.first + range.count - before->first;
        } else {
            rules->founder_ranges[count++] = range;
        }
    }
    for (size_t i = 0; i < count; i++) {
        rules->founders_before[i] = rules->founders;
        rules->founders += rules->founder_ranges[i].count;
    }
    rules->founder_range_count = count;
    return true;
}

static void choose_tiles(schema *rules) {
    for (int sought = 0; sought < rules->type_count; sought++) {
        double range = 0;
        for (int seeker = 0; seeker < rules->type_count; seeker++)
            if (isfinite(rules->types[seeker].range[sought]))
                range = fmax(range, rules->types[seeker].range[sought]);
        rules->types[sought].tiles = buckets_for(&rules->space, rules->founders, range);
    }
}

static bool check_room(const schema *rules, fault *error) {
    int64_t placed = 0;
    for (int i = 0; i < rules->group_count; i++)
        placed += rules->types[rules->groups[i].type].placed ? rules->groups[i].ids.count : 0;
    if (rules->origin.founder_ranges && !rules->origin.agents && rules->cell_type < 0 && placed)
        placed = rules->founders;
    if (rules->space.exclusive && !rules->origin.agents && placed > space_cells(&rules->space))
        return fault_set(error, FAULT_INPUT, "%lld agents do not fit in %lld cells, one to a cell",
                         (long long)placed, (long long)space_cells(&rules->space));
    return true;
}

static bool check_world(schema *rules, fault *error) {
    if (rules->layer_count && !space_cells(&rules->space))
        return fault_set(error, FAULT_INPUT,
                         "layers need a grid, or a continuous 2D space of at most 2^40 cells");
    if (!rules->network && (rules->origin.links || rules->pattern))
        return fault_set(error, FAULT_INPUT, "there are links, but setup does not call hy_network");
    for (int i = 0; i < rules->type_count; i++)
        if (!place_type(rules, &rules->types[i], error))
            return false;
    /* A file of agents is read with a first schema, which cannot know the founders yet. */
    bool founders_known = !rules->origin.agents || rules->origin.founder_ranges;
    if (rules->goal != HY_NOBODY && founders_known && schema_rank(rules, rules->goal) < 0)
        return fault_set(error, FAULT_INPUT, "the goal is agent %lld, but there is no such agent",
                         (long long)rules->goal);
    choose_tiles(rules);
    return check_room(rules, error);
}

static bool copy_inputs(schema *rules, const void *params, const origin *given) {
    size_t size = rules->model->params_size;
    rules->params = calloc(1, size + 1);
    if (!rules->params)
        return false;
    if (params)
        memcpy(rules->params, params, size);
    else
        fields_initialise(rules->model->params, rules->params, size);
    if (!given)
        return true;
    id_range *ranges = calloc(given->founder_ranges + 1, sizeof *ranges);
    if (ranges && given->founder_ranges)
        memcpy(ranges, given->founders, given->founder_ranges * sizeof *ranges);
    rules->origin = *given;
    rules->origin.founders = ranges;
    return ranges != NULL;
}

static bool check_origin(const origin *given, fault *error) {
    hy_id next = 0;
    for (size_t i = 0; given && i < given->founder_ranges; i++) {
        id_range range = given->founders[i];
        if (range.first < next || range.count < 1 || range.count > INT64_MAX - range.first)
            return fault_set(error, FAULT_INPUT, "the given ids are out of order or out of range");
        next = range.first + range.count;
    }
    return true;
}

schema *schema_new(const hy_model *model, const void *params, uint64_t seed, const origin *given,
                   fault *error) {
    if (!model_check(model, error) || !check_origin(given, error))
        return NULL;
    schema *rules = calloc(1, sizeof *rules);
    if (!rules) {
        fault_out_of_memory(error);
        return NULL;
    }
    rules->model = model;
    rules->seed = seed;
    rules->cell_type = -1;
    rules->goal = HY_NOBODY;
    if (((copy_inputs(rules, params, given) && describe_model(rules)) || fault_out_of_memory(error)) &&
        run_setup(rules, error) && (choose_founders(rules) || fault_out_of_memory(error)) &&
        check_world(rules, error))
        return rules;
    fault_locate(error, "model '%s'", model->name);
    schema_free(rules);
    return NULL;
}

void schema_free(schema *rules) {
    if (!rules)
        return;
    for (int i = 0; i < HY_MAX_TYPES; i++) {
        free(rules->types[i].initial);
        free(rules->types[i].public_mask);
    }
    free((void *)rules->origin.founders);
    free(rules->founder_ranges);
    free(rules->founders_before);
    free(rules->params);
    free(rules);
}

hy_id schema_founder(const schema *rules, int64_t rank) {
    size_t low = 0;
    for (size_t high = rules->founder_range_count; high - low > 1;) {
        size_t middle = low + (high - low) / 2;
        *(rules->founders_before[middle] <= rank ? &low : &high) = middle;
    }
    return rules->founder_ranges[low].first + (rank - rules->founders_before[low]);
}

int64_t schema_rank(const schema *rules, hy_id id) {
    size_t low = 0;
    for (size_t high = rules->founder_range_count; high - low > 1;) {
        size_t middle = low + (high - low) / 2;
        *(rules->founder_ranges[middle].first <= id ? &low : &high) = middle;
    }
    id_range range = rules->founder_ranges[low];
    return id >= range.first && id - range.first < range.count
               ? rules->founders_before[low] + (id - range.first)
               : -1;
}

int schema_founder_type(const schema *rules, int64_t rank) {
    int type = 0;
    for (int i = 0; i < rules->group_count && rules->groups[i].ids.first <= rank; i++)
        if (rules->groups[i].ids.count || !i)
            type = rules->groups[i].type;
    return type;
}
