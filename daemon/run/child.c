#include "daemon/run/child.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_SAID = 1 << 20 };

/* Returns 0, or the number of an error. */
static int start(const char *const *words, int output, pid_t *child) {
    posix_spawn_file_actions_t actions;
    int failure = posix_spawn_file_actions_init(&actions);
    if (failure)
        return failure;
    if (!(failure = posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO)) &&
        !(failure = posix_spawn_file_actions_adddup2(&actions, output, STDERR_FILENO)))
        failure = posix_spawnp(child, words[0], &actions, NULL, (char *const *)words, environ);
    posix_spawn_file_actions_destroy(&actions);
    return failure;
}

static void listen_to(int output, buffer *said) {
    char block[4096];
    for (ssize_t size; (size = TEMP_FAILURE_RETRY(read(output, block, sizeof block))) > 0;)
        if (said->size < MOST_SAID)
            buffer_printf(said, "%.*s", (int)size, block);
    if (said->size && said->data[said->size - 1] == '\n')
        said->data[--said->size] = 0;
}

int child_run(const char *const *words, buffer *said) {
    int ends[2], status = 0;
    pid_t child;
    if (pipe2(ends, O_CLOEXEC) != 0)
        return -1;
    int failure = start(words, ends[1], &child);
    close(ends[1]);
    listen_to(ends[0], said);
    close(ends[0]);
    if (failure) {
        errno = failure;
        return -1;
    }
    TEMP_FAILURE_RETRY(waitpid(child, &status, 0));
    return status;
}
