/* results.csv. A line starts with the caller's own cells; these add the rest. */
#pragma once

#include "daemon/experiments/experiment.h"

/* Adds a cell and its comma. Text that a spreadsheet would take for a formula gets a ' in front. */
void csv_cell(buffer *line, const char *text);
/* The heading of a varied setting. */
void csv_setting_heading(buffer *line, const char *path);
/* `line` must hold this line alone, so that a metric named like another column can be told apart. */
void csv_end_heading(buffer *line, const experiment *trial);
void csv_end_row(buffer *line, const experiment *trial, uint64_t seed, const job_result *result);
