#include "daemon/commands/arguments.h"
#include "daemon/commands/terminal.h"
#include "daemon/input/spelling.h"
#include "daemon/node/commands.h"
#include "daemon/run/model_file.h"

#include <errno.h>
#include <signal.h>

/* In the order of the help. */
/* clang-format off */
static const command *const commands[] = {
    &run_command,
    &watch_command, &models_command,
    &new_command,
    &verify_command,
    &compare_command,
    &sweep_command,
    &node_command,
    &keys_command,
    &status_command,
    &pause_command,
    &resume_command,
    &stop_command,
    &fetch_command,
    &join_command,
    &drain_command,
    &node_worker_command,
    &node_coordinator_command,
    NULL,
};
/* clang-format on */

static const command *find_command(const char *name, fault *error) {
    guess nearest = {.typed = name};
    for (const command *const *each = commands; *each; each++) {
        if (strcmp((*each)->name, name) == 0)
            return *each;
        if ((*each)->summary)
            guess_consider(&nearest, (*each)->name);
    }
    guess_consider(&nearest, "--version");
    guess_consider(&nearest, "--help");
    if (model_bundled(name) || strchr(name, '.')) {
        char whole[sizeof nearest.best];
        snprintf(whole, sizeof whole, "hyla run %s", name);
        guess_prefer(&nearest, whole);
    }
    fault_set(error, FAULT_INPUT, "there is no command \"%.200s\"%s", name,
              guess_phrase(&nearest, "; hyla --help lists them"));
    return NULL;
}

static bool asks_for_help(const char *word) { return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0; }

static int help(const char *topic, fault *error) {
    const command *which = NULL;
    if (!topic)
        help_overview(stdout, commands);
    else if (strcmp(topic, "settings") == 0)
        help_settings();
    else if ((which = find_command(topic, error)))
        help_command(which);
    return 0;
}

static int dispatch(int count, char **words, fault *error) {
    if (count < 2) {
        help_overview(stderr, commands);
        return FAULT_INPUT;
    }
    if (strcmp(words[1], "--version") == 0) {
        puts("hyla " HYLA_VERSION);
        return 0;
    }
    if (asks_for_help(words[1]) || strcmp(words[1], "help") == 0)
        return help(words[2], error);
    for (int i = 2; i < count && strcmp(words[i], "--") != 0; i++)
        if (asks_for_help(words[i]))
            return help(words[1], error);
    const command *which = find_command(words[1], error);
    arguments given = {.program = words[0]};
    int status =
        which && arguments_read(&given, which, words + 2, count - 2, error) ? which->run(&given, error) : 0;
    arguments_release(&given);
    return status;
}

int main(int count, char **words) {
    fault error = {0};
    crashes_report();
    /* A file that outgrows its limit is then an error like a full disk. */
    signal(SIGXFSZ, SIG_IGN);
    int status = dispatch(count, words, &error);
    if (fflush(stdout) != 0 && errno != EPIPE)
        fault_set(&error, FAULT_RUN, "cannot write to standard output: %s", strerror(errno));
    if (!error.kind)
        return status;
    notice(terminal_notices(), "hyla: %s", error.text);
    return error.kind;
}
