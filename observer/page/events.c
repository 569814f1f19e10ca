/* The stream of server-sent events: the status, whenever it changes and at least once a second. */
#include "observer/page/routes.h"

#include "observer/page/answers.h"
#include "runtime/clock.h"

#include <stdlib.h>

/* Only a write shows that a page has gone, so they come faster when the server waits for that. */
#define QUIET_TIME SECOND
#define CLOSING_QUIET_TIME (25 * MILLISECOND)
#define SHORTEST_GAP (10 * MILLISECOND)

typedef struct {
    site *shared;
    uint64_t version;
    status_cursor told;
    int64_t last;
    buffer event;
    size_t sent;
} stream;

/* False when the server has closed. */
static bool await_event(stream *flow) {
    site *shared = flow->shared;
    stage *show = shared->show;
    struct timespec soonest = clock_timespec(flow->last + SHORTEST_GAP);
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &soonest, NULL);
    stage_lock(show);
    int64_t deadline = flow->last + (shared->closing ? CLOSING_QUIET_TIME : QUIET_TIME);
    while (flow->version == show->version && stage_wait(show, deadline))
        ;
    flow->version = show->version;
    flow->event.size = flow->sent = 0;
    buffer_printf(&flow->event, "data: ");
    answer_status(&flow->event, show, &flow->told, shared->closing);
    bool open = !shared->closed;
    stage_unlock(show);
    flow->last = clock_now();
    return buffer_printf(&flow->event, "\n\n") && !flow->event.failed && open;
}

static ssize_t read_stream(void *context, uint64_t position, char *room, size_t most) {
    (void)position;
    stream *flow = context;
    if (flow->sent == flow->event.size && !await_event(flow))
        return MHD_CONTENT_READER_END_OF_STREAM;
    size_t size = flow->event.size - flow->sent < most ? flow->event.size - flow->sent : most;
    memcpy(room, flow->event.data + flow->sent, size);
    flow->sent += size;
    return (ssize_t)size;
}

static void count_stream(site *shared, int change) {
    stage_lock(shared->show);
    shared->streams += change;
    stage_announce(shared->show);
}

static void close_stream(void *context) {
    stream *flow = context;
    count_stream(flow->shared, -1);
    buffer_free(&flow->event);
    free(flow);
}

answer route_events(site *shared) {
    stream *flow = calloc(1, sizeof *flow);
    struct MHD_Response *response =
        flow ? MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, 1 << 14, read_stream, flow, close_stream)
             : NULL;
    if (!response) {
        free(flow);
        return (answer){0};
    }
    flow->shared = shared;
    shared->show->control(shared->show->context, (run_control){CONTROL_LOOK, 0});
    count_stream(shared, 1);
    MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, "text/event-stream");
    return (answer){MHD_HTTP_OK, response};
}
