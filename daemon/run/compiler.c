#include "daemon/run/compiler.h"

#include "daemon/run/child.h"

#include <errno.h>
#include <stdlib.h>

/* Nothing here may let a result depend on the machine: no -march, no fused or reordered arithmetic. */
static const char *const flags[] = {
    "-O3",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-g",
    "-Wall",
    "-Wcast-qual",
    "-Wno-error=cast-qual", /* even if $CC has -Werror: the model may be sound */
    "-Werror=implicit-function-declaration",
    "-Werror=incompatible-pointer-types",
    "-fvisibility=hidden",
    "-fPIC",
    "-shared",
    "-MMD",
    "-MT",
    "model"};

const char *compiler_name(void) {
    const char *name = getenv("CC");
    return name && name[strspn(name, " ")] ? name : "cc";
}

static void list_words(buffer *words, char *command, compilation job) {
    char *rest;
    for (char *word = strtok_r(command, " ", &rest); word; word = strtok_r(NULL, " ", &rest))
        BUFFER_PUSH(char *, words, word);
    const char *files[] = {"-MF",      job.rule, "-I", job.include_folder, "-o", job.object,
                           job.source, "-lm",    NULL};
    buffer_add(words, flags, sizeof flags);
    buffer_add(words, files, sizeof files);
}

static bool run_words(const char *const *words, const char *source, buffer *said, fault *error) {
    int status = child_run(words, said);
    if (status < 0)
        fault_set(error, FAULT_INPUT, "cannot run %s to compile %s: %s; install gcc or clang, or set CC",
                  words[0], source, strerror(errno));
    if (said->size && strstr(said->data, "-Wcast-qual"))
        buffer_printf(
            said, "\nwarning: a model may only read other agents, messages and parameters; a write to them "
                  "is lost, or races. Make those pointers const, and change another agent with hy_send");
    return status == 0 || fault_set(error, FAULT_INPUT, "%s does not compile", source);
}

bool compiler_run(compilation job, buffer *said, fault *error) {
    buffer words = {0};
    char *command = strdup(compiler_name());
    if (command)
        list_words(&words, command, job);
    bool done = command && !words.failed
                    ? run_words(BUFFER_ITEMS(const char *, &words), job.source, said, error)
                    : fault_out_of_memory(error);
    buffer_free(&words);
    free(command);
    return done;
}
