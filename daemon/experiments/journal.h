/* The finished runs of an experiment: files under journal/ that only grow, one for each share, with a
 * checksum on each line. A line that a kill or a power cut tore is passed over, and its run is made again.
 * docs/experiments.md has the format. */
#pragma once

#include "daemon/experiments/job.h"

/* Part `index` of `count`, from 0. It has the runs that leave that remainder. */
typedef struct {
    int64_t index, count;
} sweep_share;

typedef struct {
    int64_t runs; /* are numbered below this */
    int metrics;
    bool costs; /* lines also hold the rest of a result's numbers, for a comparison */
} journal_layout;

typedef struct journal journal;

/* Reads what all shares have done, and locks this share's file. NULL on error. */
journal *journal_open(const char *folder, sweep_share share, journal_layout layout, fault *error);
void journal_close(journal *log);

bool journal_add(journal *log, const job_result *result, fault *error);
/* Puts this share's lines on the disk, then reads what the other shares have added. */
bool journal_refresh(journal *log, fault *error);
/* Takes failed runs as not done, until the next refresh. */
void journal_forget_failures(journal *log);

bool journal_has(const journal *log, int64_t run);
/* Of a run that it has: the error, steps, digest, seconds and metrics, and any costs. */
bool journal_get(journal *log, int64_t run, job_result *result, fault *error);
