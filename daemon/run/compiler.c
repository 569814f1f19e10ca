#include "daemon/run/compiler.h"

#include "runtime/buffer.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_SAID = 1 << 20 };

/* Nothing here may let a result depend on the machine: no -march, no fused or reordered arithmetic. */
static const char *const flags[] = {"-O3",
                                    "-ffp-contract=off",
                                    "-fno-math-errno",
                                    "-g",
                                    "-Wall",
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

/* Returns 0, or the number of an error. */
static int start(char *const *words, int output, pid_t *child) {
    posix_spawn_file_actions_t actions;
    int failure = posix_spawn_file_actions_init(&actions);
    if (failure)
        return failure;
    if (!(failure = posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO)) &&
        !(failure = posix_spawn_file_actions_adddup2(&actions, output, STDERR_FILENO)))
        failure = posix_spawnp(child, words[0], &actions, NULL, words, environ);
    posix_spawn_file_actions_destroy(&actions);
    return failure;
}

static void relay(int output, notices remarks) {
    buffer said = {0};
    char block[4096];
    for (ssize_t size; (size = TEMP_FAILURE_RETRY(read(output, block, sizeof block))) > 0;)
        if (said.size < MOST_SAID)
            buffer_printf(&said, "%.*s", (int)size, block);
    if (said.size && remarks.take) {
        said.data[said.size - (said.data[said.size - 1] == '\n')] = 0;
        remarks.take(remarks.context, said.data);
    }
    buffer_free(&said);
}

static bool run_words(char *const *words, const char *source, notices remarks, fault *error) {
    int ends[2], status = 0;
    pid_t child;
    if (pipe2(ends, O_CLOEXEC) != 0)
        return fault_set(error, FAULT_RUN, "cannot run the compiler: %s", strerror(errno));
    int failure = start(words, ends[1], &child);
    close(ends[1]);
    relay(ends[0], remarks);
    close(ends[0]);
    if (failure)
        return fault_set(error, FAULT_INPUT,
                         "cannot run %s to compile %s: %s; install gcc or clang, or set CC", words[0], source,
                         strerror(failure));
    TEMP_FAILURE_RETRY(waitpid(child, &status, 0));
    return status == 0 || fault_set(error, FAULT_INPUT, "%s does not compile", source);
}

bool compiler_run(compilation job, notices remarks, fault *error) {
    buffer words = {0};
    char *command = strdup(compiler_name());
    if (command)
        list_words(&words, command, job);
    bool done = command && !words.failed ? run_words(BUFFER_ITEMS(char *, &words), job.source, remarks, error)
                                         : fault_out_of_memory(error);
    buffer_free(&words);
    free(command);
    return done;
}
