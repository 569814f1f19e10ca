#include "daemon/node/pool.h"

#include "agents/report.h"
#include "coordinator/conductor.h"
#include "daemon/input/number.h"
#include "daemon/node/allocation.h"
#include "daemon/run/folder.h"
#include "daemon/scenario/value.h"
#include "runtime/clock.h"
#include "transports/keys.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define READY "listening on "
#define LOCAL_START (60 * SECOND)
#define PATIENCE (3 * SECOND)

/* A group of its own keeps Ctrl-C from it, so that the run can stop in good order first. */
static _Noreturn void become(const char *file, const char *const *command, int output, pid_t parent,
                             int stop) {
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    signal(stop, SIG_DFL);
    signal(SIGTTOU, SIG_IGN);
    int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);
    if (prctl(PR_SET_PDEATHSIG, stop) == 0 && getppid() == parent && setpgid(0, 0) == 0 &&
        dup2(output, STDOUT_FILENO) >= 0 && dup2(nothing, STDIN_FILENO) >= 0)
        execvp(file, (char *const *)command);
    _exit(127);
}

static bool start(node_pool *pool, const char *file, const char *const *command, int output, fault *error) {
    if (!buffer_reserve(&pool->processes, sizeof(pid_t)))
        return fault_out_of_memory(error);
    pid_t parent = getpid(), process = fork();
    if (process == 0)
        become(file, command, output, parent, pool->stop_signal);
    return process > 0 ? BUFFER_PUSH(pid_t, &pool->processes, process)
                       : fault_set(error, FAULT_RUN, "cannot start %s: %s", command[0], strerror(errno));
}

/* A process that has ended is left for pool_close to collect, so that its id cannot be reused before. */
static bool has_ended(pid_t process, int *status) {
    siginfo_t about = {0};
    bool ended = waitid(P_PID, (id_t)process, &about, WEXITED | WNOHANG | WNOWAIT) != 0 || about.si_pid;
    *status = about.si_status;
    return ended;
}

static bool all_running(const node_pool *pool, const char *name, fault *error) {
    int status;
    for (size_t i = 0; i < BUFFER_COUNT(pid_t, &pool->processes); i++)
        if (has_ended(BUFFER_ITEMS(pid_t, &pool->processes)[i], &status))
            return status == 127
                       ? fault_set(error, FAULT_RUN, "cannot run %s to start the nodes", name)
                       : fault_set(error, FAULT_RUN, "%s ended with status %d before the nodes were ready",
                                   name, status);
    return true;
}

/* Takes the whole lines out of `text`. */
static bool take_addresses(node_pool *pool, buffer *text, fault *error) {
    for (char *end; text->size && (end = memchr(text->data, '\n', text->size));) {
        *end = 0;
        const char *ready = strstr(text->data, READY);
        if (ready && !endpoint_parse_list(ready + strlen(READY), &pool->endpoints, error))
            return false;
        text->size -= (size_t)(end + 1 - text->data);
        memmove(text->data, end + 1, text->size);
    }
    return true;
}

static bool await_addresses(node_pool *pool, int input, const char *name, int count, int64_t timeout,
                            fault *error) {
    size_t wanted = pool->endpoints.size + (size_t)count * sizeof(endpoint);
    int64_t deadline = clock_after(timeout);
    buffer text = {0};
    while (pool->endpoints.size < wanted && all_running(pool, name, error)) {
        char bytes[4096];
        struct pollfd item = {input, POLLIN, 0};
        ssize_t size = poll(&item, 1, 50) > 0 ? read(input, bytes, sizeof bytes) : -1;
        input = size ? input : -1;
        if (size > 0 && !(buffer_add(&text, bytes, (size_t)size) && take_addresses(pool, &text, error)))
            fault_out_of_memory(error);
        if (clock_now() > deadline)
            fault_set(error, FAULT_RUN, "%s did not start %d nodes within %d s", name, count,
                      (int)(timeout / SECOND));
        if (error->kind)
            break;
    }
    buffer_free(&text);
    return !error->kind;
}

static bool launch(node_pool *pool, const char *file, const char *const *command, int copies, int count,
                   int64_t timeout, fault *error) {
    int ends[2];
    keyring keys; /* made now, so that a fault in it is told once */
    if (!keyring_open(&keys, error))
        return false;
    if (pipe2(ends, O_CLOEXEC) != 0)
        return fault_set(error, FAULT_RUN, "cannot start %s: %s", command[0], strerror(errno));
    for (int i = 0; i < copies && start(pool, file, command, ends[1], error);)
        i++;
    close(ends[1]);
    bool ready = !error->kind && await_addresses(pool, ends[0], command[0], count, timeout, error);
    close(ends[0]);
    return ready;
}

bool pool_launch(node_pool *pool, const char *const *command, int count, int64_t timeout, fault *error) {
    return launch(pool, command[0], command, 1, count, timeout, error);
}

/* Unless the scenario says how many threads, the local nodes that work share the cores out. */
static int threads_for_each(const scenario *chosen, int count) {
    cpu_set_t cores;
    if (chosen->values.run.threads || sched_getaffinity(0, sizeof cores, &cores) != 0)
        return 0;
    return CPU_COUNT(&cores) > count ? CPU_COUNT(&cores) / count : 1;
}

static bool start_local(node_pool *pool, const scenario *chosen, int64_t count, bool one_works,
                        fault *error) {
    if (count < 1 || count > MAX_NODES)
        return fault_set(error, FAULT_INPUT, "a run takes from 1 to %d nodes, not %lld", MAX_NODES,
                         (long long)count);
    if (!(pool->scratch = folder_scratch(error)))
        return false;
    char threads[16];
    pool->cores = threads_for_each(chosen, one_works ? 1 : (int)count);
    snprintf(threads, sizeof threads, "%d", pool->cores);
    const char *model = chosen->values.model;
    const char *command[] = {
        "hyla",        "node",      "--listen",    "tcp://127.0.0.1:*",
        "--temporary", "--state",   pool->scratch, "--runs",
        "1024",        "--threads", threads,       model && value_names_model_file(model) ? "--models" : NULL,
        model,         NULL};
    return launch(pool, "/proc/self/exe", command, (int)count, (int)count, LOCAL_START, error);
}

static bool open_nodes(node_pool *pool, const scenario *chosen, bool one_works, fault *error) {
    const char *nodes = chosen->values.nodes;
    int64_t count;
    *pool = (node_pool){.stop_signal = SIGTERM};
    if (number_read_integer(nodes, &count) ? start_local(pool, chosen, count, one_works, error)
        : strcasecmp(nodes, "slurm") == 0  ? allocation_start(pool, chosen, error)
                                           : endpoint_parse_list(nodes, &pool->endpoints, error))
        return true;
    pool_close(pool);
    return false;
}

bool pool_open(node_pool *pool, const scenario *chosen, fault *error) {
    return open_nodes(pool, chosen, false, error);
}

bool pool_open_for_run(node_pool *pool, const prepared_run *run, fault *error) {
    return open_nodes(pool, run->chosen, run_uses_one_node(&run->settings), error);
}

void pool_close(node_pool *pool) {
    const pid_t *processes = BUFFER_ITEMS(pid_t, &pool->processes);
    size_t count = BUFFER_COUNT(pid_t, &pool->processes);
    for (size_t i = 0; i < count; i++)
        kill(processes[i], pool->stop_signal);
    int64_t deadline = clock_after(PATIENCE);
    for (size_t i = 0; i < count; i++) {
        for (int status; !has_ended(processes[i], &status) && clock_now() < deadline;)
            poll(NULL, 0, 1);
        kill(processes[i], SIGKILL);
        waitpid(processes[i], NULL, 0);
    }
    if (pool->scratch)
        folder_remove(pool->scratch);
    free(pool->scratch);
    buffer_free(&pool->endpoints);
    buffer_free(&pool->processes);
    *pool = (node_pool){0};
}
