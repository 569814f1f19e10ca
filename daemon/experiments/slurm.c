#include "daemon/experiments/slurm.h"

#include "daemon/input/number.h"

#include <stdlib.h>

static int64_t slurm_number(const char *name, int64_t otherwise) {
    const char *text = getenv(name);
    int64_t value;
    return text && number_read_integer(text, &value) && value >= 0 && value <= INT32_MAX ? value : otherwise;
}

bool slurm_array_share(sweep_share *share, fault *error) {
    if (!getenv("SLURM_ARRAY_TASK_ID"))
        return true;
    int64_t task = slurm_number("SLURM_ARRAY_TASK_ID", -1), first = slurm_number("SLURM_ARRAY_TASK_MIN", 0);
    int64_t step = slurm_number("SLURM_ARRAY_TASK_STEP", 1),
            count = slurm_number("SLURM_ARRAY_TASK_COUNT", 0);
    step += !step;
    int64_t last = slurm_number("SLURM_ARRAY_TASK_MAX", first + (count - 1) * step);
    if (task < first || task > last || (task - first) % step || (last - first) / step + 1 != count)
        return fault_set(
            error, FAULT_INPUT,
            "this job array's tasks are not evenly numbered, so their shares are unknown; submit a "
            "range such as --array=0-9, or give each task --share K/N");
    *share = (sweep_share){(task - first) / step, count};
    return true;
}
