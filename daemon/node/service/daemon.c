#include "daemon/node/service/daemon.h"

#include "daemon/node/fingerprint.h"
#include "daemon/run/folder.h"
#include "runtime/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

enum { TEND_EVERY = 200 * MILLISECOND, FRAMES_AT_ONCE = 256, FIRST_CHILD_ITEM = 2 };
#define HAND_OVER_MOST (80 * SECOND)

/* What a peer sent must not start a line of its own. */
static void log_line(void *context, const char *text) {
    (void)context;
    char line[1200];
    snprintf(line, sizeof line, "%s", text);
    for (char *at = line; *at; at++)
        if ((unsigned char)*at < ' ')
            *at = ' ';
    fprintf(stderr, "%s\n", line);
}

static void log_refused(const char *host, const curve_key *key) {
    char hex[65];
    key_to_hex(key, hex);
    fprintf(stderr, "refused %s, whose key is not authorised: %s\n", host, hex);
}

child *daemon_find_child(const node_daemon *node, party who) {
    for (size_t i = 0; i < child_count(node); i++)
        if (child_at(node, i)->who == who)
            return child_at(node, i);
    return NULL;
}

child *daemon_start_child(node_daemon *node, uint64_t run, party who, fault *error) {
    child one = {.run = run, .who = who};
    if (!buffer_reserve(&node->children, sizeof one))
        fault_out_of_memory(error);
    else if (child_start(&one, &node->options, error) && buffer_add(&node->children, &one, sizeof one))
        return child_at(node, child_count(node) - 1);
    return NULL;
}

static bool forward(node_daemon *node, party to, const void *bytes, size_t size) {
    child *one = daemon_find_child(node, to);
    if (one)
        channel_send(&one->pipe, bytes, size);
    return one || exchange_forward(&node->port, to, bytes, size);
}

bool daemon_send(node_daemon *node, frame one) {
    buffer bytes = {0};
    bool sent = frame_encode(&one, &bytes) && forward(node, one.to, bytes.data, bytes.size);
    buffer_free(&bytes);
    return sent;
}

void daemon_answer(node_daemon *node, const frame *request, const void *body, size_t size) {
    exchange_send(&node->port, &(frame){FRAME_ANSWER, request->from, .echo = request->stamp, body, size});
}

static bool serve_request(node_daemon *node, const frame *request, fault *error) {
    static const struct {
        uint64_t kind;
        bool (*serve)(node_daemon *, const frame *, fault *);
    } services[] = {{REQUEST_LAUNCH, hosting_launch}, {REQUEST_DISMISS, hosting_dismiss},
                    {REQUEST_RUNS, hosting_list},     {REQUEST_UPLOAD, custody_upload},
                    {REQUEST_START, custody_start},   {REQUEST_REMOVE, custody_remove},
                    {REQUEST_FILE, files_read}};
    for (size_t i = 0; i < sizeof services / sizeof *services; i++)
        if (services[i].kind == request->kind)
            return services[i].serve(node, request, error) ||
                   fault_set(error, FAULT_INPUT, "the request is malformed");
    return fault_set(error, FAULT_INPUT, "it does not know that request");
}

/* A ticket is good for links alone. Anything else checks the key again, so revoking one acts at once. */
static void take_arrival(node_daemon *node, const arrival *one) {
    const frame *request = &one->frame;
    fault error = {0};
    if (request->kind != FRAME_LINK && !keyring_trusts(&node->keys, one->key))
        fault_set(&error, FAULT_RUN, "your key is not authorised");
    else if (request->to == PARTY_DAEMON)
        serve_request(node, request, &error);
    else if (!forward(node, request->to, one->bytes, one->size) && request->kind == FRAME_ORDER)
        custody_answer(node, request);
    if (error.kind)
        exchange_send(&node->port, &(frame){FRAME_REFUSAL, request->from, .echo = request->stamp, error.text,
                                            strlen(error.text)});
}

static void read_child(node_daemon *node, child *one) {
    bool open = channel_fill(&one->pipe);
    const void *bytes;
    frame passed;
    for (size_t size; channel_next(&one->pipe, &bytes, &size);)
        if (frame_decode(bytes, size, &passed) == FRAME_GOOD)
            forward(node, passed.to, bytes, size);
    if (!open)
        channel_close(&one->pipe);
}

static void bury(node_daemon *node, child *place, int status) {
    child_read_output(place);
    child_read_output(place);
    child one = *place;
    *place = *child_at(node, child_count(node) - 1);
    node->children.size -= sizeof one;
    child_close(&one);
    if (child_coordinates(&one))
        custody_coordinator_ended(node, &one, status);
    else
        hosting_worker_ended(node, &one, status);
}

static void reap(node_daemon *node) {
    int status;
    for (pid_t ended; (ended = waitpid(-1, &status, WNOHANG)) > 0;)
        for (size_t i = 0; i < child_count(node); i++)
            if (child_at(node, i)->process == ended)
                bury(node, child_at(node, i), status);
}

static void begin_stopping(node_daemon *node) {
    if (node->stopping_since) {
        node->stopping_since -= HAND_OVER_MOST;
        return;
    }
    node->stopping_since = clock_now();
    notice(node->log, child_count(node) ? "stopping, once the runs are handed over" : "stopping");
    for (size_t i = 0; i < child_count(node); i++)
        if (child_coordinates(child_at(node, i)))
            kill(child_at(node, i)->process, SIGTERM);
}

static void take_signals(node_daemon *node, int signals) {
    struct signalfd_siginfo signal;
    while (read(signals, &signal, sizeof signal) == sizeof signal)
        if (signal.ssi_signo != SIGCHLD)
            begin_stopping(node);
    reap(node);
}

static bool list_items(node_daemon *node, int signals, buffer *items) {
    items->size = 0;
    items->failed = false;
    BUFFER_PUSH(zmq_pollitem_t, items, {.socket = node->port.socket, .events = ZMQ_POLLIN});
    BUFFER_PUSH(zmq_pollitem_t, items, {.fd = signals, .events = ZMQ_POLLIN});
    for (size_t i = 0; i < child_count(node); i++) {
        child *one = child_at(node, i);
        short events = channel_flush(&one->pipe) ? ZMQ_POLLIN | ZMQ_POLLOUT : ZMQ_POLLIN;
        BUFFER_PUSH(zmq_pollitem_t, items, {.fd = one->pipe.socket, .events = events});
        BUFFER_PUSH(zmq_pollitem_t, items, {.fd = one->output, .events = ZMQ_POLLIN});
    }
    return !items->failed;
}

static void turn(node_daemon *node, int signals, buffer *polled) {
    long timeout = child_count(node)                       ? TEND_EVERY / MILLISECOND
                   : node->runs.size || node->uploads.size ? 10000
                                                           : -1;
    if (!list_items(node, signals, polled))
        return;
    zmq_pollitem_t *items = BUFFER_ITEMS(zmq_pollitem_t, polled);
    if (zmq_poll(items, (int)BUFFER_COUNT(zmq_pollitem_t, polled), timeout) <= 0)
        return;
    for (size_t i = 0; i < child_count(node); i++) {
        if (items[FIRST_CHILD_ITEM + 2 * i].revents & ~ZMQ_POLLOUT)
            read_child(node, child_at(node, i));
        if (items[FIRST_CHILD_ITEM + 2 * i + 1].revents)
            child_read_output(child_at(node, i));
    }
    arrival one;
    for (int i = 0; items[0].revents && i < FRAMES_AT_ONCE && exchange_receive(&node->port, &one); i++)
        take_arrival(node, &one);
    if (items[1].revents)
        take_signals(node, signals);
}

static bool done(const node_daemon *node) {
    return node->stopping_since &&
           (!child_count(node) || clock_now() - node->stopping_since >= HAND_OVER_MOST);
}

static void serve(node_daemon *node, int signals) {
    buffer polled = {0};
    printf("listening on %s\n", node->port.where.text);
    fflush(stdout);
    custody_resume(node);
    for (int64_t tended = 0; !done(node);) {
        turn(node, signals, &polled);
        if (clock_now() - tended >= TEND_EVERY) {
            tended = clock_now();
            hosting_tend(node);
            custody_tend(node);
        }
    }
    for (size_t i = 0; i < child_count(node); i++) {
        kill(-child_at(node, i)->process, SIGKILL);
        waitpid(child_at(node, i)->process, NULL, 0);
        child_close(child_at(node, i));
    }
    buffer_free(&polled);
}

static bool make_temporary_state(file_path *state, fault *error) {
    const char *base = state->text[0] ? state->text : getenv("TMPDIR");
    file_path made = path_join(base && *base == '/' ? base : "/tmp", "hyla-node-XXXXXX");
    if (!mkdtemp(made.text))
        return fault_set(error, FAULT_INPUT, "cannot make %s: %s", made.text, strerror(errno));
    *state = made;
    return true;
}

/* Daemons of one user, even on hosts that share a home folder, each get their own. */
static bool name_default_state(node_daemon *node, fault *error) {
    char host[64] = "", name[96];
    gethostname(host, sizeof host - 1);
    snprintf(name, sizeof name, "node-%s-%.5s", host, strrchr(node->port.where.text, ':') + 1);
    file_path path;
    if (!path_of_user_state(name, &path, error) || !folder_make(path.text, 0700, error))
        return false;
    return realpath(path.text, node->options.state.text) ||
           fault_set(error, FAULT_INPUT, "cannot use %s: %s", path.text, strerror(errno));
}

/* Returns the lock's descriptor, or -1. */
static int claim_state(node_daemon *node, fault *error) {
    file_path *state = &node->options.state;
    if (!(node->options.temporary ? make_temporary_state(state, error)
          : state->text[0]        ? folder_make(state->text, 0700, error)
                                  : name_default_state(node, error)))
        return -1;
    int lock = open(path_join(state->text, "lock").text, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (lock >= 0 && flock(lock, LOCK_EX | LOCK_NB) == 0)
        return lock;
    fault_set(error, FAULT_INPUT, "cannot keep state in %s: %s", state->text,
              errno == EWOULDBLOCK ? "another node uses it; give each its own --state" : strerror(errno));
    if (lock >= 0)
        close(lock);
    return -1;
}

/* Only what a daemon has named, in case --state is a folder with other things in it. */
static void clear_points(const char *state) {
    buffer ids = {0};
    file_path points = path_join(state, "points");
    folder_list_ids(points.text, &ids);
    for (size_t i = 0; i < BUFFER_COUNT(uint64_t, &ids); i++)
        folder_remove(path_of_points(state, BUFFER_ITEMS(uint64_t, &ids)[i]).text);
    rmdir(points.text);
    buffer_free(&ids);
}

static void serve_with_state(node_daemon *node, int signals, fault *error) {
    const char *state = node->options.state.text;
    bool named = state[0];
    int lock = claim_state(node, error);
    if (lock < 0)
        return;
    node->log.take = node->options.temporary ? NULL : log_line;
    hosting_adopt_points(node);
    notice(node->log, "Hyla %s, with its state in %s", HYLA_VERSION, state);
    serve(node, signals);
    clear_points(state);
    if (node->options.temporary || (!named && access(path_join(state, "runs").text, F_OK) != 0))
        folder_remove(state);
    close(lock);
}

/* Before any thread starts, so that all of them leave these signals to the loop. */
static int catch_signals(void) {
    sigset_t caught;
    sigemptyset(&caught);
    sigaddset(&caught, SIGTERM);
    sigaddset(&caught, SIGINT);
    sigaddset(&caught, SIGCHLD);
    signal(SIGCHLD, SIG_DFL);
    signal(SIGPIPE, SIG_IGN);
    sigprocmask(SIG_BLOCK, &caught, NULL);
    return signalfd(-1, &caught, SFD_CLOEXEC | SFD_NONBLOCK);
}

static void allow_many_files(void) {
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
}

static int run_node(const arguments *given, fault *error) {
    node_daemon node = {.build = fingerprint_build()};
    prctl(PR_SET_NAME, "hyla");
    allow_many_files();
    int signals = catch_signals();
    if (signals < 0)
        fault_set(error, FAULT_RUN, "cannot catch signals: %s", strerror(errno));
    else if (node_options_read(given, &node.options, error) && keyring_open(&node.keys, error) &&
             exchange_open(&node.port, &node.options.listen, &node.keys,
                           node.options.temporary ? NULL : log_refused, error)) {
        serve_with_state(&node, signals, error);
        exchange_close(&node.port);
    }
    buffer_free(&node.children);
    buffer_free(&node.runs);
    buffer_free(&node.uploads);
    buffer_free(&node.listing);
    return error->kind;
}

const command node_command = {
    "node",
    "",
    .summary = "Serve runs on this machine, until SIGTERM.",
    .details =
        "Prints \"listening on ADDRESS\" when it is ready, and logs to standard error. Only holders of a\n"
        "trusted key get in; see hyla keys. At SIGTERM it hands its agents to the other nodes first.",
    .flags = node_flags,
    .run = run_node};
