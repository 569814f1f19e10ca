/* The observer of one run: an actor that takes the mail of agents/report.h and makes the run folder, the
 * feed, the page and the recording from it.
 *
 *     observer_open; for each attempt, start conductors with observer_address and call observer_follow;
 *     observer_finish; observer_free.
 *
 * Rows and frames that come again, after a resume or in a later attempt, replace the earlier ones. When a
 * file cannot be written, the observer aborts the run, and observer_finish gives the cause. */
#pragma once

#include "observer/stage.h"

typedef struct observer observer;

/* Carries the feed to programs outside. Its sockets and keys are not the observer's business. */
typedef struct outlet {
    const char *address;
    void (*wake)(struct outlet *way); /* after each announcement of the stage */
    void (*close)(struct outlet *way);
} outlet;

/* Zeros ask for nothing. Text is copied. */
typedef struct {
    const char *strategy; /* its name */
    int64_t steps;        /* asked for, to show progress */

    const char *folder;          /* which exists; it gets metrics.csv and summary.json */
    bool resume;                 /* continue the metrics.csv and the recording that are there */
    int64_t row_every;           /* as in run_settings */
    const char *scenario;        /* the text of scenario.cfg */
    bool agents, links, picture; /* agents.csv, final-links.csv, final.png */
    bool record;
    int64_t frames_every;

    bool keep_rows, keep_picture; /* for observer_rows and observer_picture, with a folder or without */

    const char *feed;                                                     /* a ZeroMQ address to bind */
    outlet *(*open_feed)(stage *show, const char *address, fault *error); /* needed with `feed` */
    const char *watch; /* serves the page at "PORT" or "HOST:PORT"; "" or port 0 for any free one */
    bool attachable;   /* watchers may come at any time, by MAIL_SUBSCRIBE */
} observer_options;

/* What run_settings.frame_every must be, and whether no_final_frame may be set. */
static inline int64_t observer_frame_every(const observer_options *options) {
    return !options->folder ? 0 : options->record ? 1 : options->frames_every;
}

static inline bool observer_needs_final_frame(const observer_options *options) {
    return (options->folder &&
            (options->agents || options->links || options->picture || observer_frame_every(options))) ||
           options->keep_picture || options->feed || options->watch || options->attachable;
}

/* Whether it works while the run does, so that the runtime should have one worker more than the run uses. */
static inline bool observer_needs_worker(const observer_options *options) {
    return observer_frame_every(options) || options->feed || options->watch;
}

/* For any thread. `rules` and the runtime must outlast the observer. NULL on error. */
observer *observer_open(hy_runtime *runtime, const schema *rules, const observer_options *options,
                        fault *error);
hy_address observer_address(const observer *one);
/* These are NULL if not asked for. The feed's address has the port that was bound. */
const char *observer_page_url(const observer *one);
const char *observer_feed_address(const observer *one);
/* The step of the latest row, or -1. For any thread. */
int64_t observer_step(const observer *one);
/* Whether the lead has said that it is paused. For any thread. */
bool observer_paused(const observer *one);

/* Names the lead of a new attempt. Call it before that conductor is sent MAIL_START. For any thread. */
void observer_follow(observer *one, hy_address lead);
/* Waits for the mail so far, completes the files and tells the watchers. Call it once, with the last
 * attempt's outcome, whatever its ending. summary.json is written last, unless the run failed or was
 * suspended. A run that failed before its first row leaves nothing behind. `self` is the calling actor, or
 * NULL on a thread that is not a worker. False if the observer itself failed. */
bool observer_finish(observer *one, hy_actor *self, const outcome *end, fault *error);

/* After observer_finish, until observer_free. Rows are metric_rows, one after another, each with
 * `metric_count` values. The picture is a PNG file; it is empty if no final frame came. */
const buffer *observer_rows(const observer *one);
const buffer *observer_picture(const observer *one);

/* Gives open pages and subscribers a moment to get the end, and closes. `self` is as above. Takes NULL. */
void observer_free(observer *one, hy_actor *self);

/* As "ended" in summary.json. */
const char *ending_name(int32_t how);
/* Adds the text of summary.json. */
bool summary_write(buffer *text, const schema *rules, const char *strategy, const outcome *end);

/* Mail to the observer from a watcher on any node, which is how `hyla watch` attaches to a run. */
enum {
    /* Brings one MAIL_FEED once there is news: at first everything, then what changed. */
    MAIL_SUBSCRIBE = 160,
    MAIL_FEED,   /* to the watcher: a list of the feed's messages */
    MAIL_CONTROL /* a run_control */
};
