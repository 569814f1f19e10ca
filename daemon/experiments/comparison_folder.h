/* A comparison's folder. Until the report is written, compare.part/ in it keeps the runs that have succeeded,
 * so that the same comparison can go on after a kill. */
#pragma once

#include "daemon/experiments/comparison.h"

/* Finds the folder where this comparison was cut short, or makes one and writes scenario.cfg. Other results
 * are refused without --force. Opens `test->log`. */
bool comparison_folder_claim(comparison *test, fault *error);
/* Keeps a run that succeeded, with its picture and, if asked, its curve. */
bool comparison_folder_keep(comparison *test, const job_result *result, bool curve, fault *error);
/* Gives that back, for the caller to free. False if the run must be made. */
bool comparison_folder_recall(comparison *test, int64_t index, bool curve, job_result *result);
/* Removes what was kept, once the results are written. */
void comparison_folder_finish(comparison *test);
