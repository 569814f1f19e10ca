/* A sweep under way, as its files and its report see it. */
#pragma once

#include "daemon/experiments/design.h"
#include "daemon/experiments/experiment.h"
#include "daemon/experiments/journal.h"

enum { SWEEP_PICTURES = 8 };

typedef struct {
    experiment trial;
    design plan;
    sweep_share share;
    journal *log;
    int64_t next_run;
    int results;     /* results.csv, or -1 */
    int64_t written; /* the runs before this have their rows */
    int64_t made, failed;
} sweep;

/* The first run of a few evenly spaced points leaves a picture. This is the point of one of them, or -1. */
int64_t sweep_pictured_point(const design *plan, int picture);
void sweep_picture_name(int64_t point, char name[64]);

/* Writes results.csv anew, up to the first run that is missing. */
bool sweep_results_begin(sweep *state, fault *error);
/* Adds the rows that now follow; with `past_gaps`, which ends the file, those of all runs done. */
bool sweep_results_extend(sweep *state, bool past_gaps, fault *error);

/* For a whole sweep. Writes report.html, counts the failed runs, and adds a summary for the terminal. */
bool sweep_report(sweep *state, buffer *summary, fault *error);
