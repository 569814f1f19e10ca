#include "daemon/commands/arguments.h"

#include "daemon/input/number.h"
#include "daemon/input/spelling.h"
#include "daemon/scenario/strategy_name.h"
#include "daemon/scenario/table.h"

#include <inttypes.h>
#include <stdlib.h>
#include <strings.h>

static const flag scenario_flags[] = {
    {"strategy", "S", "parallel, sequential, concurrent, actor or event; or as in sequential:shuffled",
     "strategy"},
    {"steps", "N", "how many steps to run", "steps"},
    {"seed", "N", "the seed of all random numbers", "seed"},
    {"threads", "N", "threads on each node", "plan.threads"},
    {"nodes", "N|ADDR,ADDR", "start N nodes on this machine, or use running ones", "plan.nodes"},
    {"set", "PATH=VALUE", "any setting, unquoted; may be repeated (see hyla help settings)", NULL},
};

const flag *command_flag(const command *which, int index) {
    int shared = which->scenario_flags ? (int)(sizeof scenario_flags / sizeof *scenario_flags) : 0;
    if (index < shared)
        return &scenario_flags[index];
    return which->flags && which->flags[index - shared].name ? &which->flags[index - shared] : NULL;
}

static void refuse_flag(const command *which, const char *word, const char *name, fault *error) {
    char typed[128], known[128];
    snprintf(typed, sizeof typed, "--%.*s", (int)strcspn(name, "="), name);
    guess nearest = {.typed = typed};
    const flag *each;
    for (int i = 0; (each = command_flag(which, i)); i++) {
        snprintf(known, sizeof known, "--%s", each->name);
        guess_consider(&nearest, known);
    }
    if (which->scenario_flags && setting_find(typed + 2, &(fault){0})) {
        snprintf(known, sizeof known, "--set %.100s=VALUE", typed + 2);
        guess_prefer(&nearest, known);
    }
    fault_set(error, FAULT_INPUT, "hyla %s has no flag %.*s%s", which->name, (int)strcspn(word, "="), word,
              guess_phrase(&nearest, "; --help lists them"));
}

static const flag *find_flag(const command *which, const char *word, fault *error) {
    const char *name = word + strspn(word, "-");
    size_t length = strcspn(name, "=");
    const flag *each;
    for (int i = 0; name == word + 2 && (each = command_flag(which, i)); i++)
        if (strlen(each->name) == length && strncmp(each->name, name, length) == 0)
            return each;
    refuse_flag(which, word, name, error);
    return NULL;
}

/* Returns how many words the flag took, or 0. */
static int read_flag(arguments *given, const command *which, const char *word, const char *next,
                     fault *error) {
    const flag *found = find_flag(which, word, error);
    if (!found)
        return 0;
    const char *equals = strchr(word, '=');
    bool takes_next = !equals && found->value && found->value[0] != '[';
    if (equals && !found->value)
        return fault_set(error, FAULT_INPUT, "--%s takes no value", found->name);
    const char *value = equals ? equals + 1 : takes_next ? next : "";
    if ((equals || takes_next) && (!value || !*value || (takes_next && strncmp(value, "--", 2) == 0)))
        return fault_set(error, FAULT_INPUT, "--%s needs a value: %s", found->name, found->value);
    given->flags[given->flag_count++] = (given_flag){found, value};
    return 1 + takes_next;
}

static bool check_operands(const arguments *given, const command *which, fault *error) {
    if (given->operand_count < which->least)
        return fault_set(error, FAULT_INPUT, "hyla %s needs %s; see hyla %s --help", which->name,
                         which->operands, which->name);
    if (given->operand_count <= which->most)
        return true;
    const char *extra = given->operands[which->most];
    const char *hint = which->scenario_flags && strchr(extra, '=') ? "; put --set before each setting"
                       : flag_value(given, "watch")                ? "; a port is given as --watch=PORT"
                                                                   : "";
    return fault_set(error, FAULT_INPUT, "hyla %s has no use for \"%.200s\"%s", which->name, extra, hint);
}

bool arguments_read(arguments *given, const command *which, char **words, int count, fault *error) {
    given->operands = calloc(count + 1, sizeof *given->operands);
    given->flags = calloc(count + 1, sizeof *given->flags);
    if (!given->operands || !given->flags)
        return fault_out_of_memory(error);
    given->sweeps = strcmp(which->name, "sweep") == 0;
    bool flags_over = false;
    for (int i = 0, taken; i < count; i += taken) {
        taken = 1;
        if (flags_over || words[i][0] != '-' || !words[i][1])
            given->operands[given->operand_count++] = words[i];
        else if (strcmp(words[i], "--") == 0)
            flags_over = true;
        else if (!(taken = read_flag(given, which, words[i], i + 1 < count ? words[i + 1] : NULL, error)))
            return false;
    }
    return check_operands(given, which, error);
}

void arguments_release(arguments *given) {
    free((void *)given->operands);
    free(given->flags);
}

const char *flag_value(const arguments *given, const char *name) {
    for (int i = given->flag_count; i-- > 0;)
        if (strcmp(given->flags[i].which->name, name) == 0)
            return given->flags[i].value;
    return NULL;
}

bool flag_integer(const arguments *given, const char *name, int64_t min, int64_t max, int64_t *value,
                  fault *error) {
    const char *text = flag_value(given, name);
    char plain[PLAIN_NUMBER_SIZE];
    if (!text || (number_read_integer(number_plain(text, plain), value) && *value >= min && *value <= max))
        return true;
    return fault_set(error, FAULT_INPUT,
                     "--%s takes a whole number from %" PRId64 " to %" PRId64 ", not \"%.100s\"", name, min,
                     max, text);
}

static bool apply_flags(const arguments *given, scenario *chosen, fault *error) {
    for (int i = 0; i < given->flag_count; i++) {
        const flag *which = given->flags[i].which;
        const char *value = given->flags[i].value;
        if (strcmp(which->name, "set") == 0 && !scenario_assign(chosen, value, error))
            return false;
        if (which->sets && !scenario_set_typed(chosen, which->sets, which->value ? value : "true", error))
            return false;
    }
    return true;
}

static bool varies_strategy(const arguments *given, const scenario *chosen) {
    for (const given_flag *one = given->flags; one < given->flags + given->flag_count; one++)
        if (strcmp(one->which->name, "vary") == 0 && strncasecmp(one->value, "strategy=", 9) == 0)
            return true;
    return given->sweeps && scenario_get(chosen, "sweep.vary.strategy");
}

/* Way is made before any flag applies, and only for the strategy that will run. So the file's order is
 * dropped, while one on the command line stays, to be refused if it does not fit. */
bool arguments_apply(const arguments *given, scenario *chosen, fault *error) {
    scenario *typed = scenario_new();
    bool sound = typed ? apply_flags(given, typed, error) : fault_out_of_memory(error);
    if (typed && sound && scenario_get(typed, "strategy") && !varies_strategy(given, chosen) &&
        !varies_strategy(given, typed))
        scenario_make_way(chosen, typed->values.run.strategy);
    scenario_free(typed);
    return sound && apply_flags(given, chosen, error);
}

scenario *arguments_scenario(const arguments *given, fault *error) {
    scenario *chosen = scenario_open(given->operands[0], error);
    if (chosen && arguments_apply(given, chosen, error))
        return chosen;
    scenario_free(chosen);
    return NULL;
}
