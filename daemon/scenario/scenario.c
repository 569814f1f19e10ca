#include "daemon/scenario/scenario.h"

#include "agents/report.h"
#include "daemon/input/number.h"
#include "daemon/input/text.h"
#include "daemon/scenario/strategy_name.h"
#include "daemon/scenario/value.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

enum { LONGEST_PATH = 200, MOST_ENTRIES = 2000 };

scenario *scenario_new(void) {
    scenario *chosen = calloc(1, sizeof *chosen);
    for (const setting *row = settings_table; chosen && row->path; row++)
        value_store(row, NULL, &chosen->values);
    return chosen;
}

static void entry_release(scenario_entry *entry) {
    free(entry->path);
    free(entry->value);
    free(entry->place);
}

void scenario_free(scenario *chosen) {
    if (!chosen)
        return;
    for (size_t i = 0; i < chosen->count; i++)
        entry_release(&chosen->entries[i]);
    free(chosen->entries);
    free(chosen);
}

const scenario_entry *scenario_entry_at(const scenario *chosen, const char *path) {
    for (size_t i = 0; i < chosen->count; i++)
        if (strcasecmp(chosen->entries[i].path, path) == 0)
            return &chosen->entries[i];
    return NULL;
}

const char *scenario_get(const scenario *chosen, const char *path) {
    const scenario_entry *entry = scenario_entry_at(chosen, path);
    return entry ? entry->value : NULL;
}

static const setting *row_of(const scenario_entry *entry) { return setting_find(entry->path, &(fault){0}); }

static void take_back(scenario *chosen, size_t index) {
    scenario_entry *entry = &chosen->entries[index];
    value_store(row_of(entry), NULL, &chosen->values);
    entry_release(entry);
    memmove(entry, entry + 1, (--chosen->count - index) * sizeof *entry);
}

void scenario_clear(scenario *chosen, const char *prefix) {
    for (size_t i = chosen->count; i-- > 0;)
        if (strncmp(chosen->entries[i].path, prefix, strlen(prefix)) == 0)
            take_back(chosen, i);
}

/* Takes the entry's text, whatever happens. */
static bool put(scenario *chosen, scenario_entry entry) {
    scenario_entry *entries =
        entry.path && entry.value ? realloc(chosen->entries, (chosen->count + 1) * sizeof entry) : NULL;
    if (!entries) {
        entry_release(&entry);
        return false;
    }
    chosen->entries = entries;
    const scenario_entry *earlier = scenario_entry_at(chosen, entry.path);
    size_t index = earlier ? (size_t)(earlier - entries) : chosen->count++;
    if (earlier)
        entry_release(&entries[index]);
    entries[index] = entry;
    value_store(row_of(&entry), entry.value, &chosen->values);
    return true;
}

bool scenario_merge(scenario *chosen, const scenario *other) {
    for (size_t i = 0; i < other->count; i++) {
        const scenario_entry *entry = &other->entries[i];
        char *place = entry->place ? strdup(entry->place) : NULL;
        if (!put(chosen, (scenario_entry){strdup(entry->path), strdup(entry->value), place}))
            return false;
    }
    return true;
}

scenario *scenario_copy(const scenario *original) {
    scenario *copy = scenario_new();
    if (copy && scenario_merge(copy, original))
        return copy;
    scenario_free(copy);
    return NULL;
}

/* The known part in the table's spelling, then the free part as it was typed. */
static char *spell_path(const setting *row, const char *path) {
    char *spelled = strdup(path);
    if (spelled)
        memcpy(spelled, row->path, strcspn(row->path, "*"));
    return spelled;
}

/* Each part must be able to stand as a name in the scenario that a run writes. */
static bool is_path(const char *path) {
    for (const char *at = path; at == path || at[-1]; at++)
        if ((at == path || at[-1] == '.') && !isalpha((unsigned char)*at) && *at != '_')
            return false;
    return strlen(path) <= LONGEST_PATH && !path[strspn(path, SETTING_NAME_CHARACTERS)];
}

static bool set(scenario *chosen, const char *path, const char *value, const char *file, int line,
                fault *error) {
    const setting *row = setting_find(path, error);
    if (!row)
        return false;
    if (!is_path(path))
        return fault_set(
            error, FAULT_INPUT,
            "\"%.200s\" is not a name of up to %d letters, digits and _, with a letter first in each part",
            path, LONGEST_PATH);
    const scenario_entry *earlier = scenario_entry_at(chosen, path);
    if (!*value) {
        if (earlier)
            take_back(chosen, earlier - chosen->entries);
        return true;
    }
    if (!earlier && chosen->count == MOST_ENTRIES)
        return fault_set(error, FAULT_INPUT, "a scenario has at most %d settings", MOST_ENTRIES);
    scenario_entry entry = {.value = value_spell(row, value, file, error)};
    if (!entry.value)
        return false;
    entry.path = spell_path(row, path);
    if (file && asprintf(&entry.place, "%s:%d", file, line) < 0)
        entry.place = NULL;
    return put(chosen, entry) || fault_out_of_memory(error);
}

bool scenario_set(scenario *chosen, const char *path, const char *value, fault *error) {
    return set(chosen, path, value, NULL, 0, error);
}

bool scenario_set_from(scenario *chosen, const char *path, const char *value, const char *file, int line,
                       fault *error) {
    return set(chosen, path, value, file, line, error) || fault_locate(error, "%s:%d", file, line);
}

bool scenario_set_typed(scenario *chosen, const char *path, const char *value, fault *error) {
    return *value && strcasecmp(path, "strategy") == 0 ? scenario_set_strategy(chosen, value, error)
                                                       : scenario_set(chosen, path, value, error);
}

bool scenario_assign(scenario *chosen, const char *assignment, fault *error) {
    if (!strchr(assignment, '='))
        return fault_set(error, FAULT_INPUT,
                         "\"%.200s\" has no value; write PATH=VALUE, as in params.size=50", assignment);
    char *path = strdup(assignment);
    if (!path)
        return fault_out_of_memory(error);
    char *value = strchr(path, '=');
    *value++ = 0;
    value = text_trim(value);
    size_t length = strlen(value);
    /* Quotes and brackets copied from a scenario file. The quotes of "a","b" are those of a list's values. */
    if (length >= 2 && ((*value == '"' && strchr(value + 1, '"') == value + length - 1) ||
                        (*value == '[' && value[length - 1] == ']'))) {
        value[length - 1] = 0;
        value++;
    }
    bool done = scenario_set_typed(chosen, text_trim(path), value, error);
    free(path);
    return done;
}

bool scenario_count_nodes(const scenario *chosen, int *count, fault *error) {
    const char *nodes = chosen->values.nodes;
    int64_t asked = 1;
    if (nodes && !number_read_integer(nodes, &asked))
        for (asked = 1; *nodes; nodes++)
            asked += *nodes == ',';
    *count = (int)asked;
    return (asked >= 1 && asked <= MAX_NODES) ||
           fault_set(error, FAULT_INPUT, "a run takes from 1 to %d nodes, not %lld", MAX_NODES,
                     (long long)asked);
}
