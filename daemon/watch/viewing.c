#include "daemon/watch/viewing.h"

#include "daemon/commands/terminal.h"
#include "observer/feed/lines.h"
#include "observer/folder/replay.h"
#include "observer/page/server.h"
#include "runtime/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#define TICK (20 * MILLISECOND)
/* Frames a second, when a replay's speed has no limit. */
#define FASTEST_REPLAY 200.0
#define USUAL_REPLAY 20.0

/* The page's threads hand their controls to this one through a pipe. */
typedef struct {
    mirror copy;
    line_printer printer;
    page_server *server;
    int controls[2];
} viewer;

static void pass_control(void *context, run_control request) {
    const viewer *view = context;
    if (request.kind != CONTROL_LOOK && write(view->controls[1], &request, sizeof request) < 0)
        notice(terminal_notices(), "a control was dropped, because too many are waiting");
}

static bool next_control(viewer *view, int64_t timeout, run_control *request) {
    struct timespec wait = clock_timespec(timeout > 0 ? timeout : 0);
    return view->server && ppoll(&(struct pollfd){view->controls[0], POLLIN, 0}, 1, &wait, NULL) > 0 &&
           read(view->controls[0], request, sizeof *request) == sizeof *request;
}

static bool serve(viewer *view, const char *where, fault *error) {
    if (pipe2(view->controls, O_CLOEXEC | O_NONBLOCK) != 0)
        return fault_set(error, FAULT_RUN, "cannot make a pipe: %s", strerror(errno));
    view->copy.show.control = pass_control;
    view->copy.show.context = view;
    interrupts_catch();
    if (!(view->server = page_server_new(&view->copy.show, where, error)))
        return false;
    notice(terminal_notices(), "watch at %s", page_server_url(view->server));
    return true;
}

static bool print(viewer *view, fault *error) {
    return lines_print(&view->printer, &view->copy) ||
           fault_set(error, FAULT_RUN, "cannot write the output: %s", strerror(errno));
}

static void close_viewer(viewer *view) {
    page_server_free(view->server);
    for (int end = 0; end < 2; end++)
        if (view->controls[end] >= 0)
            close(view->controls[end]);
    lines_free(&view->printer);
    mirror_free(&view->copy);
}

static bool take_news(viewer *view, const buffer *messages, const char *page, fault *error) {
    if (view->server)
        stage_lock(&view->copy.show);
    bool taken =
        mirror_take(&view->copy, messages->data, messages->size, error) || fault_locate(error, "the feed");
    if (view->server)
        stage_announce(&view->copy.show);
    return taken && (view->server || (page ? serve(view, page, error) : print(view, error)));
}

static void follow(viewer *view, feed_source *source, const char *page, fault *error) {
    buffer messages = {0};
    while (!view->copy.show.ending.how[0] && !interrupted() &&
           source->receive(source, TICK, &messages, error) &&
           (!messages.size || take_news(view, &messages, page, error))) {
        if (messages.size)
            source->send(source, (run_control){CONTROL_LOOK, 0});
        for (run_control request; next_control(view, 0, &request);)
            source->send(source, request);
    }
    buffer_free(&messages);
}

bool view_live(feed_source *source, const char *page, fault *error) {
    viewer view = {.printer = {.to = stdout}, .controls = {-1, -1}};
    stage *show = &view.copy.show;
    follow(&view, source, page, error);
    if (view.server && error->kind) {
        stage_lock(show);
        show->ending = (stage_ending){.how = "lost"};
        memcpy(show->ending.error, error->text, sizeof error->text);
        stage_announce(show);
    }
    if (view.server && !interrupted())
        notice(terminal_notices(), "%s; the page stays until you interrupt",
               error->kind ? error->text : "the run has ended");
    for (run_control request; view.server && !interrupted();)
        next_control(&view, TICK, &request);
    if (show->ending.error[0])
        fault_set(error, FAULT_RUN, "the run failed: %s", show->ending.error);
    close_viewer(&view);
    return !error->kind;
}

static void set_motion(stage *show, bool paused, double pace) {
    stage_lock(show);
    show->paused = paused;
    show->pace = pace;
    stage_announce(show);
}

static void steer(replay *tape, run_control request) {
    stage *show = &tape->copy->show;
    if (request.kind == CONTROL_SEEK)
        replay_seek(tape, (int64_t)request.value);
    else if (request.kind == CONTROL_PACE)
        set_motion(show, show->paused, request.value);
    else
        set_motion(show, request.kind != CONTROL_RESUME, show->pace);
    if (request.kind == CONTROL_STEP)
        replay_advance(tape);
    if (request.kind == CONTROL_RESUME && show->world.step == show->last_step)
        replay_seek(tape, 0);
}

static void play(viewer *view, replay *tape) {
    stage *show = &view->copy.show;
    for (int64_t shown = 0; !interrupted();) {
        int64_t wait =
            shown + (int64_t)(SECOND / (show->pace > 0 ? show->pace : FASTEST_REPLAY)) - clock_now();
        run_control request;
        if (next_control(view, show->paused || wait > TICK ? TICK : wait, &request)) {
            steer(tape, request);
        } else if (!show->paused && wait <= 0) {
            shown = clock_now();
            if (!replay_advance(tape))
                set_motion(show, true, show->pace);
        }
    }
}

bool view_recording(const char *path, const char *page, fault *error) {
    viewer view = {.printer = {.to = stdout}, .controls = {-1, -1}};
    stage *show = &view.copy.show;
    replay tape;
    if (replay_open(&tape, path, &view.copy, error) && page && replay_survey(&tape, error)) {
        set_motion(show, true, USUAL_REPLAY);
        if (serve(&view, page, error))
            play(&view, &tape);
    }
    while (!page && !error->kind && !show->ending.how[0] && replay_next(&tape, error) && print(&view, error))
        ;
    if (!page && strcmp(show->ending.how, "cut short") == 0)
        notice(terminal_notices(), "%s was cut short after step %lld", tape.path,
               (long long)show->world.step);
    replay_close(&tape);
    close_viewer(&view);
    return !error->kind;
}
