#include "daemon/scenario/strategy_name.h"

#include "daemon/input/spelling.h"
#include "daemon/input/text.h"
#include "daemon/scenario/table.h"

#include <stdio.h>
#include <stdlib.h>

enum { STRATEGY, ORDER, MESSAGES, PARTS };

typedef char name_parts[PARTS][STRATEGY_NAME_SIZE / PARTS];

static const char *const part_paths[PARTS] = {"strategy", "order", "messages"};

static const char *choices_of(int part) { return setting_find(part_paths[part], &(fault){0})->choices; }

static bool read_part(const char *word, name_parts parts, fault *error) {
    guess nearest = {.typed = word};
    for (int part = 0; part < PARTS; part++) {
        int place = choices_find(choices_of(part), word);
        if (place >= 0 && *parts[part])
            return fault_set(error, FAULT_INPUT,
                             "%s and %s are joined, and a strategy takes one; a list is parted by commas",
                             parts[part], word);
        if (place >= 0)
            return choices_name(choices_of(part), place, parts[part], sizeof parts[part]);
        choices_guess(choices_of(part), &nearest);
    }
    return fault_set(
        error, FAULT_INPUT,
        "\"%.100s\" is not a strategy; there are parallel, concurrent, actor, event and sequential, "
        "which may be followed by :fixed, :shuffled, :random or :sorted, and by :queued or "
        ":immediate%s",
        word, guess_phrase(&nearest, ""));
}

static bool read_name(const char *typed, name_parts parts, fault *error) {
    char *copy = strdup(typed), *rest = copy;
    bool read = copy || fault_out_of_memory(error);
    while (read && rest)
        read = read_part(text_trim(strsep(&rest, ":/-")), parts, error);
    free(copy);
    if (!*parts[STRATEGY])
        snprintf(parts[STRATEGY], sizeof parts[STRATEGY], "sequential");
    return read;
}

bool strategy_name_spell(const char *typed, char name[STRATEGY_NAME_SIZE], fault *error) {
    name_parts parts = {""};
    if (!read_name(typed, parts, error))
        return false;
    snprintf(name, STRATEGY_NAME_SIZE, "%s%s%s%s%s", parts[STRATEGY], *parts[ORDER] ? ":" : "", parts[ORDER],
             *parts[MESSAGES] ? ":" : "", parts[MESSAGES]);
    return true;
}

static bool set_parts(scenario *chosen, name_parts parts, fault *error) {
    for (int part = 0; part < PARTS; part++)
        if (*parts[part] && !scenario_set(chosen, part_paths[part], parts[part], error))
            return false;
    return true;
}

bool scenario_set_strategy(scenario *chosen, const char *typed, fault *error) {
    name_parts parts = {""};
    return read_name(typed, parts, error) && set_parts(chosen, parts, error);
}

void scenario_make_way(scenario *chosen, strategy next) {
    for (int part = ORDER; part < PARTS && next != STRATEGY_SEQUENTIAL; part++)
        scenario_set(chosen, part_paths[part], "", &(fault){0});
}

bool scenario_switch_strategy(scenario *chosen, const char *typed, fault *error) {
    name_parts parts = {""};
    if (!read_name(typed, parts, error))
        return false;
    scenario_make_way(chosen, (strategy)choices_find(choices_of(STRATEGY), parts[STRATEGY]));
    return set_parts(chosen, parts, error);
}
