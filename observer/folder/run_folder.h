/* The files of a run. With no folder, every function does nothing. All zeros is such a one. */
#pragma once

#include "observer/folder/agents_file.h"
#include "observer/folder/links_file.h"
#include "observer/folder/metrics_file.h"
#include "observer/folder/recorder.h"
#include "observer/observer.h"
#include "observer/picture/layout.h"

typedef struct {
    char *path;
    const schema *rules;
    bool resumed, with_agents, with_links, with_picture;
    int64_t frames_every, next_frame;
    metrics_file metrics;
    agents_file agents;
    links_file links;
    recorder tape;
    layout placing;
} run_folder;

/* Adds the rows of a resumed run to `past`, unless that is NULL. */
bool run_folder_open(run_folder *files, const schema *rules, const observer_options *options, history *past,
                     fault *error);
bool run_folder_add_row(run_folder *files, int64_t step, const double *values, fault *error);
bool run_folder_add_frame(run_folder *files, const stage *show, fault *error);
/* A new attempt starts. */
void run_folder_rewind(run_folder *files);
bool run_folder_flush(run_folder *files, fault *error);
/* Also waits for the disk. */
bool run_folder_sync(run_folder *files, fault *error);

/* The final frame. `picture` is a PNG file. */
bool run_folder_begin_final(run_folder *files, bool partial, fault *error);
bool run_folder_add_final(run_folder *files, const piece *one, fault *error);
bool run_folder_end_final(run_folder *files, const buffer *picture, fault *error);

/* Completes the files. `summary` is empty unless the run has results, up to the step `last`. */
bool run_folder_close(run_folder *files, const stage *show, const buffer *summary, int64_t last,
                      fault *error);
void run_folder_free(run_folder *files);
