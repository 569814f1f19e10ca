#include "daemon/commands/run.h"

#include "daemon/commands/terminal.h"
#include "daemon/run/folder.h"
#include "daemon/run/resume.h"
#include "daemon/watch/publisher.h"
#include "runtime/clock.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

void run_announce(const observer *watching) {
    if (observer_page_url(watching))
        fprintf(stderr, "watch at %s\n", observer_page_url(watching));
    if (observer_feed_address(watching))
        fprintf(stderr, "feed at %s\n", observer_feed_address(watching));
}

void run_linger(const observer *watching) {
    if (!observer_page_url(watching) || interrupted() || !isatty(STDOUT_FILENO) ||
        tcgetpgrp(STDIN_FILENO) != getpgrp())
        return;
    fprintf(stderr, "the page stays open until you press Enter\n");
    while (!interrupted() && poll(&(struct pollfd){STDIN_FILENO, POLLIN, 0}, 1, 100) <= 0)
        ;
    if (!interrupted())
        getchar();
}

void run_attend(const run_request *request, run_underway run) {
    progress bar = {"steps", request->resumed_step > 0 ? request->resumed_step : 0,
                    request->run->settings.steps, 0, 0};
    bool stopping = false;
    while (!run.wait(run.running, 20 * MILLISECOND)) {
        if (interrupted() && !stopping) {
            notice(terminal_notices(),
                   "stopping at the end of a step; interrupt again to give up the results");
            stopping = hy_runtime_post(run.runtime, run.lead, MAIL_STOP, NULL, 0);
        }
        progress_show(&bar, observer_step(run.watching));
    }
    progress_clear(&bar);
}

static bool wait_here(void *running, int64_t timeout) { return local_wait(running, timeout); }

static int run_here(const run_request *request, fault *error) {
    kept_run kept;
    int status = 0;
    interrupts_catch();
    local_wiring wiring = {.resume = request->source, .paused = request->paused};
    if (results_start(&kept, request->run, &request->outputs, wiring, terminal_notices(), error)) {
        run_announce(kept.watching);
        run_attend(request, (run_underway){kept.runtime, local_lead(kept.running), kept.watching, wait_here,
                                           kept.running});
        outcome *end = results_finish(&kept);
        status = run_conclude(request, end, error);
        free(end);
        if (!error->kind)
            run_linger(kept.watching);
    }
    results_close(&kept);
    return status;
}

static int run_anywhere(run_request *request, fault *error) {
    const arguments *given = request->given;
    request->outputs.resume = request->resumed_step >= 0;
    request->outputs.watch = flag_value(given, "watch");
    request->outputs.feed = flag_value(given, "feed");
    request->outputs.open_feed = publisher_open;
    request->paused = flag_value(given, "paused") != NULL;
    results_arrange(request->run, &request->outputs);
    if (request->run->chosen->values.nodes || flag_value(given, "detach"))
        return run_on_nodes(request, error);
    return run_here(request, error);
}

static int run_in_new_folder(run_request *request, fault *error) {
    held_folder held = {0};
    bool replace = flag_value(request->given, "force") != NULL;
    bool taken = folder_take(&held, request->outputs.folder, request->run->model->name, replace, error);
    request->outputs.folder = held.path;
    int status = taken ? run_anywhere(request, error) : 0;
    folder_release(&held);
    return status;
}

static int run_afresh(const arguments *given, fault *error) {
    scenario *chosen = arguments_scenario(given, error);
    prepared_run *run =
        chosen ? prepared_new(chosen, (preparation){.remarks = terminal_notices()}, error) : NULL;
    scenario_free(chosen);
    if (!run)
        return error->kind;
    run_request request = {run, given, results_wanted(run), prepared_source(run), .resumed_step = -1};
    bool detached = flag_value(given, "detach") != NULL;
    if (detached)
        request.outputs.folder = NULL;
    int status = detached ? run_anywhere(&request, error) : run_in_new_folder(&request, error);
    prepared_free(run);
    return status;
}

#define OWN_FOLDER "--resume goes on in the run's own folder with its own scenario, so it takes no "
#define BRANCHING "; to branch off, copy the folder first"

static int run_again(const arguments *given, const char *folder, fault *error) {
    resumption from = {0};
    prepared_run *run = NULL;
    held_folder held = {0};
    int status = 0;
    if (folder_rejoin(&held, folder, error) && resume_open(&from, folder, terminal_notices(), error) &&
        arguments_apply(given, from.chosen, error) &&
        (!from.chosen->values.output.dir || resume_stays(&from) ||
         fault_set(error, FAULT_INPUT, OWN_FOLDER "output.dir" BRANCHING)) &&
        (run = resume_prepare(&from, (preparation){.remarks = terminal_notices()}, error))) {
        run_request request = {run, given, results_wanted(run), from.source,
                               .resumed_step = from.saved->step};
        request.outputs.folder = folder;
        notice(terminal_notices(), "resuming from step %lld", (long long)request.resumed_step);
        status = run_anywhere(&request, error);
    }
    prepared_free(run);
    resume_close(&from);
    folder_release(&held);
    return status;
}

static int run(const arguments *given, fault *error) {
    const char *folder = flag_value(given, "resume");
    if (flag_value(given, "paused") && !flag_value(given, "watch") && !flag_value(given, "feed") &&
        !flag_value(given, "detach"))
        return fault_set(error, FAULT_INPUT,
                         "nothing could start a paused run; add --watch, --feed or --detach");
    if (folder && (given->operand_count || flag_value(given, "out") || flag_value(given, "force")))
        return fault_set(error, FAULT_INPUT, OWN_FOLDER "scenario, --out or --force" BRANCHING);
    if (!folder && !given->operand_count)
        return fault_set(
            error, FAULT_INPUT,
            "hyla run needs a scenario file or a model, as in hyla run life; hyla models lists them");
    return folder ? run_again(given, folder, error) : run_afresh(given, error);
}

static const flag flags[] = {
    {"out", "DIR", "the run folder; by default runs/MODEL-TIME", "output.dir"},
    {"force", NULL, "replace the results that the folder holds", NULL},
    {"json", NULL, "print the summary as JSON", NULL},
    {"resume", "DIR", "go on from the folder's newest checkpoint; --steps is then the total", NULL},
    {"watch", "[=PORT]", "serve a live page", NULL},
    {"feed", "ADDR", "publish the live feed at a ZeroMQ address", NULL},
    {"paused", NULL, "wait at the start, for the page or hyla resume", NULL},
    {"detach", NULL, "leave the run going on its nodes", NULL},
    {0},
};

const command run_command = {
    .name = "run",
    .operands = "SCENARIO|MODEL",
    .most = 1,
    .summary = "Run a scenario file, a bundled model, or a model's .c or .so file.",
    .details = "Ctrl-C stops at the end of a step, and writes the results and a checkpoint.",
    .flags = flags,
    .scenario_flags = true,
    .run = run,
};
