/* All that watchers see of a run, whether it runs here, runs elsewhere or is replayed. One thread or actor
 * writes it, under the lock; any other takes the lock to read. */
#pragma once

#include "observer/history.h"
#include "observer/scene.h"

#include <pthread.h>

typedef enum {
    CONTROL_LOOK, /* somebody is waiting for a newer frame */
    CONTROL_PAUSE,
    CONTROL_RESUME,
    CONTROL_STEP,
    CONTROL_PACE, /* at most `value` steps a second, or 0 */
    CONTROL_SEEK  /* to the step `value`, in a replay */
} control_kind;

typedef struct {
    int64_t kind;
    double value;
} run_control;

typedef struct {
    char how[16]; /* as "ended" in summary.json, or "lost" or "cut short"; empty until the end */
    char digest[17];
    char error[sizeof((fault *)0)->text];
} stage_ending;

typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    uint64_t version; /* grows with each announcement */

    const schema *rules;
    buffer description; /* the feed's schema message */
    scene world;
    history past;
    uint32_t rewinds; /* times that rows were replaced */
    bool paused;
    double pace;
    stage_ending ending;
    bool replay;
    int64_t first_step, last_step; /* of a replay */

    /* For any thread; it does not wait. */
    void (*control)(void *context, run_control request);
    void *context;
} stage;

/* For a stage that is all zeros. */
void stage_init(stage *show, const schema *rules);
void stage_free(stage *show);
void stage_lock(stage *show);
void stage_unlock(stage *show);
/* Unlocks, and wakes those who wait for a newer version. */
void stage_announce(stage *show);
/* With the lock held, waits for one announcement. False if `deadline`, by clock_now, came first. */
bool stage_wait(stage *show, int64_t deadline);

/* Takes "next", "pause", "resume", "step", "pace N" or "seek N". */
bool control_parse(const char *text, size_t size, run_control *request);
/* The reverse. Returns the length. */
size_t control_print(run_control request, char text[64]);

/* Members of a JSON object: "ended", "digest" and "error"; and "nodes", with each one's figures. */
void add_json_ending(buffer *out, const stage_ending *ending);
void add_json_nodes(buffer *out, const scene *world);
