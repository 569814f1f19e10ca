#include "daemon/node/service/child.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

/* A group of its own keeps Ctrl-C from it, so that the daemon can hand over first. */
static int spawn(child *one, char *const *words, int uplink, int output) {
    posix_spawn_file_actions_t files;
    posix_spawnattr_t attributes;
    sigset_t none, all;
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, output, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&files, output, STDERR_FILENO);
    posix_spawn_file_actions_adddup2(&files, uplink, CHILD_UPLINK);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes,
                             POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETPGROUP);
    /* This is the daemon's own version of the program, even after an upgrade has replaced the file. */
    int cause = posix_spawn(&one->process, "/proc/self/exe", &files, &attributes, words, environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    return cause;
}

static int spawn_with_options(child *one, const node_options *options, int uplink, int output) {
    char run[24], threads[24];
    snprintf(run, sizeof run, RUN_ID, one->run);
    snprintf(threads, sizeof threads, "%" PRId64, options->threads);
    const char *words[12] = {"hyla",
                             child_coordinates(one) ? "node-coordinator" : "node-worker",
                             run,
                             "--threads",
                             threads,
                             "--state",
                             options->state.text};
    int count = 7;
    if (options->models.text[0]) {
        words[count++] = "--models";
        words[count++] = options->models.text;
    }
    if (options->accept_models)
        words[count] = "--accept-models";
    return spawn(one, (char *const *)words, uplink, output);
}

bool child_start(child *one, const node_options *options, fault *error) {
    int pair[2] = {-1, -1}, output[2] = {-1, -1};
    int cause = socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) == 0 &&
                        pipe2(output, O_CLOEXEC) == 0 && fcntl(output[0], F_SETFL, O_NONBLOCK) == 0
                    ? spawn_with_options(one, options, pair[1], output[1])
                    : errno;
    for (int i = 0; i < 2; i++)
        setsockopt(pair[i], SOL_SOCKET, SO_SNDBUF, &(int){4 * FRAME_MOST}, sizeof(int));
    close(pair[1]);
    close(output[1]);
    one->pipe.socket = pair[0];
    one->output = output[0];
    if (!cause)
        return true;
    child_close(one);
    return fault_set(error, FAULT_RUN, "it cannot start a process: %s", strerror(cause));
}

static void end_line(child *one) {
    one->line[one->line_size] = 0;
    if (one->line_size) {
        fprintf(stderr, "run " RUN_ID ": %s\n", one->run, one->line);
        memcpy(one->last_line, one->line, sizeof one->line);
    }
    one->line_size = 0;
}

void child_read_output(child *one) {
    char bytes[1 << 16];
    ssize_t count = one->output < 0 ? -1 : read(one->output, bytes, sizeof bytes);
    for (ssize_t i = 0; i < count; i++) {
        if (bytes[i] != '\n')
            one->line[one->line_size++] = (char)((unsigned char)bytes[i] < ' ' ? ' ' : bytes[i]);
        if (bytes[i] == '\n' || one->line_size == sizeof one->line - 1)
            end_line(one);
    }
    if (count == 0) {
        end_line(one);
        close(one->output);
        one->output = -1;
    }
}

int64_t child_memory(const child *one) {
    char path[48];
    long pages = 0;
    snprintf(path, sizeof path, "/proc/%d/statm", (int)one->process);
    FILE *file = fopen(path, "re");
    if (file) {
        if (fscanf(file, "%*s %ld", &pages) != 1)
            pages = 0;
        fclose(file);
    }
    return pages * sysconf(_SC_PAGESIZE);
}

exit_notice child_obituary(const child *one, int status) {
    exit_notice notice = {.worker = one->who, .failed = true};
    int signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
    const char *words = one->last_line + (strncmp(one->last_line, "hyla: ", 6) == 0 ? 6 : 0);
    char *cause = notice.cause;
    size_t room = sizeof notice.cause;
    if (one->over_limit) {
        snprintf(cause, room, "the run went over the node's memory limit; raise --memory, or add nodes");
    } else if (signal == SIGKILL || signal == SIGTERM || signal == SIGINT || signal == SIGHUP) {
        snprintf(cause, room, "the run's process was killed (%s)", strsignal(signal));
        notice.failed = false;
    } else if (!signal && WEXITSTATUS(status) == EXIT_ORPHANED) {
        snprintf(cause, room, "it lost touch with the run's coordinator");
        notice.failed = false;
    } else if (signal) {
        snprintf(cause, room, "the run's process crashed (%s)%s%s", strsignal(signal), *words ? ": " : "",
                 words);
    } else {
        snprintf(cause, room, "the run's process ended with status %d%s%s", WEXITSTATUS(status),
                 *words ? ": " : "", words);
    }
    return notice;
}

void child_close(child *one) {
    channel_close(&one->pipe);
    if (one->output >= 0)
        close(one->output);
}

bool child_settle(const arguments *given, node_options *options, uint64_t *run, fault *error) {
    if (getsockopt(CHILD_UPLINK, SOL_SOCKET, SO_TYPE, &(int){0}, &(socklen_t){sizeof(int)}) != 0)
        return fault_set(error, FAULT_INPUT, "this command is for hyla node to run");
    fcntl(CHILD_UPLINK, F_SETFD, FD_CLOEXEC);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    prctl(PR_SET_NAME, "hyla");
    setvbuf(stdout, NULL, _IOLBF, 0);
    /* When the machine runs out of memory, the kernel should end a run and not the daemon. */
    FILE *score = fopen("/proc/self/oom_score_adj", "we");
    if (score) {
        fputs("500", score);
        fclose(score);
    }
    *run = strtoull(given->operands[0], NULL, 16);
    return node_options_read(given, options, error);
}
