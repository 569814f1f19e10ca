/* A run inside your own program.
 *
 *     hy_run *run = hy_run_new(NULL);
 *     hy_run_set(run, "model", "life");
 *     if (hy_run_finish(run))
 *         printf("%g\n", hy_run_metric(run, "alive"));
 *     else
 *         fprintf(stderr, "%s\n", hy_run_error(run));
 *     hy_run_free(run);
 *
 * A run is set up, started and finished, once. The first error stays, and makes later calls fail, so one
 * check at the end is enough. A run is for one thread at a time, hy_run_stop aside; any number may go on at
 * once. Hyla prints nothing, handles no signal, and writes results only if output.dir is set.
 */
#ifndef HYLA_RUN_H
#define HYLA_RUN_H

#include "declare.h"

typedef struct hy_run hy_run;

/* `model` is one of the program's own, and must outlast the run. Only with NULL does the setting `model`
 * choose. The result is NULL if memory ran out, which every function takes as a failed run. */
HY_API hy_run *hy_run_new(const hy_model *model);
/* Stops the run if it is going. */
HY_API void hy_run_free(hy_run *run);
/* Fit to show a user. NULL if nothing has failed. */
HY_API const char *hy_run_error(const hy_run *run);

/* ---- Before the start ---- */

/* Adds the settings of a scenario file. */
HY_API bool hy_run_read(hy_run *run, const char *file);
/* As --set: hy_run_set(run, "params.size", "50"). */
HY_API bool hy_run_set(hy_run *run, const char *path, const char *value);
/* Takes the settings and the newest checkpoint of a run folder, in place of any settings so far. */
HY_API bool hy_run_resume(hy_run *run, const char *folder);
/* `take` gets warnings and what a compiler says, from any thread. */
HY_API void hy_run_on_notice(hy_run *run, void (*take)(void *context, const char *text), void *context);
/* `take` gets each row of metrics, in the model's order, one row at a time on a thread of the run's. Rows
 * come in batches, so the run may be further on. */
HY_API void hy_run_on_row(hy_run *run, void (*take)(void *context, int64_t step, const double *metrics),
                          void *context);

/* ---- Running ---- */

/* Checks the settings, reads the input, and returns with the run going on its own threads. */
HY_API bool hy_run_start(hy_run *run);
/* The model in use, once the run has started; else NULL. */
HY_API const hy_model *hy_run_model(const hy_run *run);
/* Waits at most `timeout` nanoseconds. False while the run is going. */
HY_API bool hy_run_wait(hy_run *run, int64_t timeout);
/* Asks for an end at a whole step. For any thread and for callbacks, from hy_run_start until hy_run_free. */
HY_API void hy_run_stop(hy_run *run);
/* Starts the run if need be, waits for its end, and completes its files. */
HY_API bool hy_run_finish(hy_run *run);

/* ---- After hy_run_finish has succeeded; else 0, NaN or NULL. Pointers last as long as the run. ---- */

HY_API int64_t hy_run_steps(const hy_run *run);
HY_API uint64_t hy_run_digest(const hy_run *run);
/* The last value. NaN if there is no such metric. */
HY_API double hy_run_metric(const hy_run *run, const char *name);
/* The text of summary.json. */
HY_API const char *hy_run_summary(const hy_run *run);
/* How many agents are alive. */
HY_API int64_t hy_run_agents(const hy_run *run);
/* The state of the agent with the `index`th lowest id, from 0. `id` and `type` may be NULL. The last state is
 * not kept, and this and hy_run_layer give NULL, if output.agents is false. */
HY_API const void *hy_run_agent(const hy_run *run, int64_t index, hy_id *id, int *type);
/* A layer's values, row by row. `columns` and `rows` may be NULL. */
HY_API const double *hy_run_layer(const hy_run *run, const char *name, int64_t *columns, int64_t *rows);

#endif
