/* Choosing among the checkpoints in a folder. */
#include "coordinator/checkpoints/checkpoint.h"
#include "coordinator/checkpoints/format.h"

#include <errno.h>
#include <inttypes.h>

size_t checkpoint_steps(const char *folder, int64_t *steps, size_t most) {
    buffer found = {0};
    size_t count = checkpoint_list(folder, &found) ? BUFFER_COUNT(int64_t, &found) : 0;
    count = count < most ? count : most;
    if (count)
        memcpy(steps, found.data, count * sizeof *steps);
    buffer_free(&found);
    return count;
}

checkpoint *checkpoint_open_step(const char *folder, int64_t step, fault *error) {
    buffer path = {0};
    checkpoint *saved = NULL;
    if (checkpoint_path(&path, folder, step))
        saved = checkpoint_open(path.data, error);
    else
        fault_out_of_memory(error);
    buffer_free(&path);
    return saved;
}

static checkpoint *open_whole(const char *folder, int64_t step, fault *error) {
    checkpoint *saved = checkpoint_open_step(folder, step, error);
    for (int node = 0; saved && node < saved->nodes; node++)
        if (!saved->holds[node]) {
            fault_set(error, FAULT_INPUT, "%s lacks the share of node %d", saved->path, node);
            checkpoint_close(saved);
            return NULL;
        }
    return saved;
}

checkpoint *checkpoint_open_newest(const char *folder, fault *warning, fault *error) {
    buffer steps = {0}, causes = {0};
    checkpoint *saved = NULL;
    if (!checkpoint_list(folder, &steps) && errno != ENOENT)
        fault_set(error, FAULT_INPUT, "cannot look for checkpoints in %s: %s", folder, strerror(errno));
    for (size_t i = 0; !saved && !steps.failed && i < BUFFER_COUNT(int64_t, &steps); i++) {
        fault cause = {0};
        saved = open_whole(folder, BUFFER_ITEMS(int64_t, &steps)[i], &cause);
        if (!saved)
            buffer_printf(&causes, "%s; ", cause.text);
    }
    if (saved && causes.size)
        fault_set(warning, FAULT_INPUT, "%susing the checkpoint of step %" PRId64, causes.data, saved->step);
    else if (causes.size)
        fault_set(error, FAULT_INPUT, "%sthere is no other checkpoint", causes.data);
    else if (!saved)
        fault_set(error, FAULT_INPUT,
                  "there is no checkpoint in %s; a run writes them when it is interrupted, and as "
                  "output.checkpoint_every says",
                  folder);
    buffer_free(&steps);
    buffer_free(&causes);
    return saved;
}
