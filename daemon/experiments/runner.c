#include "daemon/experiments/runner.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

static bool transfer(int channel, void *data, size_t size, bool sending) {
    for (char *next = data; size;) {
        ssize_t done = sending ? send(channel, next, size, MSG_NOSIGNAL) : recv(channel, next, size, 0);
        if (done < 0 && errno == EINTR)
            continue;
        if (done <= 0)
            return false;
        next += done;
        size -= (size_t)done;
    }
    return true;
}

static void serve(int channel, const job_setting *setting) {
    hy_runtime *runtime = NULL;
    job task;
    for (bool open = true; open && transfer(channel, &task, sizeof task, false);) {
        job_result result;
        job_perform(setting, &task, &runtime, &result);
        fflush(stdout);
        open = transfer(channel, &result, sizeof result, true) &&
               transfer(channel, result.curve.data, result.curve.size, true) &&
               transfer(channel, result.picture.data, result.picture.size, true) &&
               transfer(channel, result.remarks.data, result.remarks.size, true);
        job_result_free(&result);
    }
}

static _Noreturn void become_runner(pid_t parent, int channel, int words, const job_setting *setting) {
    /* A terminal and Slurm signal every process. The command alone acts on that, so that an interrupted run
     * is not taken for a failed one. */
    signal(SIGINT, SIG_IGN);
    signal(SIGTERM, SIG_IGN);
    signal(SIGHUP, SIG_IGN);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    /* What a model prints must stay out of the command's results. */
    dup2(STDERR_FILENO, STDOUT_FILENO);
    dup2(words, STDERR_FILENO);
    if (getppid() == parent)
        serve(channel, setting);
    _exit(0);
}

bool runner_start(runner *one, const job_setting *setting, fault *error) {
    int ends[2] = {-1, -1}, words = memfd_create("hyla-worker", MFD_CLOEXEC);
    pid_t parent = getpid(), child = -1;
    fflush(NULL);
    if (words >= 0 && fcntl(words, F_SETFL, O_APPEND) == 0 &&
        socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) == 0)
        child = fork();
    if (child == 0) {
        close(ends[0]);
        become_runner(parent, ends[1], words, setting);
    }
    if (child < 0)
        fault_set(error, FAULT_RUN, "cannot start a worker: %s; ask for fewer with --threads",
                  strerror(errno));
    else
        *one = (runner){child, ends[0], words};
    int unused[] = {ends[1], child < 0 ? ends[0] : -1, child < 0 ? words : -1};
    for (int i = 0; i < 3; i++)
        if (unused[i] >= 0)
            close(unused[i]);
    return child > 0;
}

void runner_send(runner *one, const job *task) {
    job copy = *task;
    transfer(one->channel, &copy, sizeof copy, true);
}

static void pass_on_words(const runner *one) {
    char text[4096];
    off_t at = 0;
    for (ssize_t size; (size = pread(one->words, text, sizeof text, at)) > 0; at += size)
        fwrite(text, 1, (size_t)size, stderr);
    if (at && ftruncate(one->words, 0) != 0)
        perror("hyla");
}

/* The last line that it wrote, which names the agent if a model crashed. */
static const char *last_words(const runner *one, char *text, size_t room) {
    off_t end = lseek(one->words, 0, SEEK_END), most = (off_t)room - 1;
    ssize_t size = pread(one->words, text, room - 1, end > most ? end - most : 0);
    while (size > 0 && text[size - 1] == '\n')
        size--;
    text[size > 0 ? size : 0] = 0;
    const char *line = strrchr(text, '\n') ? strrchr(text, '\n') + 1 : text;
    return strncmp(line, "hyla: ", 6) == 0 ? line + 6 : line;
}

static int end_process(runner *one) {
    int status = 0;
    kill(one->process, SIGKILL);
    while (waitpid(one->process, &status, 0) < 0 && errno == EINTR)
        continue;
    close(one->channel);
    close(one->words);
    one->process = 0;
    return status;
}

void runner_stop(runner *one) {
    if (one->process)
        end_process(one);
}

static runner_news explain_end(runner *one, fault *error) {
    char text[900];
    const char *words = last_words(one, text, sizeof text);
    int status = end_process(one);
    if (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL) {
        fault_set(error, FAULT_RUN, "the run was killed, perhaps for want of memory");
        return RUNNER_KILLED;
    }
    if (WIFSIGNALED(status))
        fault_set(error, FAULT_RUN, "the run crashed (%s)%s%s", strsignal(WTERMSIG(status)),
                  *words ? ": " : "", words);
    else if (*words)
        fault_set(error, FAULT_RUN, "%s", words);
    else
        fault_set(error, FAULT_RUN, "the model ended its process with status %d", WEXITSTATUS(status));
    return RUNNER_CRASHED;
}

static bool receive_bytes(const runner *one, buffer *bytes, size_t size) {
    return !size || (buffer_extend(bytes, size) && transfer(one->channel, bytes->data, size, false));
}

runner_news runner_receive(runner *one, job_result *result) {
    bool answered = transfer(one->channel, result, sizeof *result, false);
    buffer *parts[] = {&result->curve, &result->picture, &result->remarks};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        size_t size = answered ? parts[i]->size : 0;
        *parts[i] = (buffer){0};
        answered = answered && receive_bytes(one, parts[i], size);
    }
    if (answered) {
        pass_on_words(one);
        return RUNNER_ANSWERED;
    }
    job_result_free(result);
    *result = (job_result){0};
    return explain_end(one, &result->error);
}
