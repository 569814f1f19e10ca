#include "daemon/commands/command.h"
#include "daemon/node/visit.h"
#include "daemon/watch/viewing.h"

#include <unistd.h>

static int run(const arguments *given, fault *error) {
    const char *what = given->operands[0], *nodes = flag_value(given, "nodes"),
               *port = flag_value(given, "port");
    bool json = flag_value(given, "json") != NULL;
    if (json && port)
        return fault_set(error, FAULT_INPUT,
                         "--json prints the feed and serves no page, so it takes no --port");
    const char *page = json ? NULL : port ? port : "";
    if (!nodes && access(what, F_OK) == 0) {
        view_recording(what, page, error);
        return 0;
    }
    feed_source *source = NULL;
    if (nodes || run_id_like(what))
        source = visitor_open(what, nodes, error);
    else if (strchr(what, ':'))
        source = subscriber_open(what, error);
    else
        fault_set(
            error, FAULT_INPUT,
            "there is no folder \"%.300s\"; give a recorded run's folder, the id of a run on nodes, or a "
            "feed's address such as tcp://127.0.0.1:7500",
            what);
    if (source) {
        view_live(source, page, error);
        source->close(source);
    }
    return 0;
}

static const flag flags[] = {
    {"json", NULL, "print JSON lines instead of serving the page", NULL},
    {"port", "PORT", "serve the page at this port, or at HOST:PORT", NULL},
    {"nodes", "ADDR,ADDR", "where the run is, if it was started from another machine", NULL},
    {0},
};

const command watch_command = {
    .name = "watch",
    .operands = "ADDR|RUN|DIR",
    .least = 1,
    .most = 1,
    .summary = "Watch a feed or a run on nodes, or replay a recorded run.",
    .details = "The page is served until you interrupt. A run records itself with --set output.record=true.",
    .flags = flags,
    .run = run,
};
