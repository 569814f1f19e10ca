#include "daemon/node/allocation.h"

#include "agents/report.h"
#include "daemon/input/number.h"
#include "daemon/scenario/value.h"
#include "runtime/clock.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define START (300 * SECOND)

/* Runs on each task, given the address to bind and the daemon's command. A daemon that binds every interface
 * is announced by its host's name, since the host itself may resolve that name to loopback. */
static const char task[] = "trap : USR1 TERM\n"
                           "state=$(mktemp -d) || exit\n"
                           "exec 3>&2 2>/dev/null\n"
                           "[ \"$0\" = '*' ] && host=$(uname -n) || host=$0\n"
                           "\"$@\" --listen \"tcp://$0:*\" --state \"$state\" 2>&3 |\n"
                           "    if read -r ready; then echo \"listening on tcp://$host:${ready##*:}\"; cat\n"
                           "    else scancel \"$SLURM_JOB_ID.$SLURM_STEP_ID\"; fi\n"
                           "rm -rf \"$state\"\n";

static int slurm_count(const char *name, int otherwise) {
    const char *text = getenv(name);
    int64_t count;
    return text && number_read_integer(text, &count) && count > 0 && count <= SHRT_MAX ? (int)count
                                                                                       : otherwise;
}

bool allocation_start(node_pool *pool, const scenario *chosen, fault *error) {
    if (!getenv("SLURM_JOB_ID"))
        return fault_set(error, FAULT_INPUT,
                         "--nodes slurm works inside an allocation; use sbatch or salloc");
    int hosts = slurm_count("SLURM_JOB_NUM_NODES", 1);
    int tasks = slurm_count("SLURM_NTASKS", hosts * slurm_count("SLURM_NTASKS_PER_NODE", 1));
    if (tasks > MAX_NODES)
        return fault_set(error, FAULT_INPUT,
                         "the allocation has %d tasks, and Hyla takes up to %d; ask for one a host, with "
                         "--ntasks-per-node=1 and --cpus-per-task",
                         tasks, MAX_NODES);
    char program[PATH_MAX], ntasks[32], cpus[32], threads[16];
    if (!realpath("/proc/self/exe", program))
        return fault_set(error, FAULT_RUN, "cannot tell where this program is: %s", strerror(errno));
    pool->cores = slurm_count("SLURM_CPUS_PER_TASK", tasks > hosts);
    snprintf(ntasks, sizeof ntasks, "--ntasks=%d", tasks);
    /* srun does not inherit this count. Without it, a lone task takes all that the job has on its host. */
    snprintf(cpus, sizeof cpus, pool->cores ? "--cpus-per-task=%d" : "--whole", pool->cores);
    snprintf(threads, sizeof threads, "%d", chosen->values.run.threads ? 0 : pool->cores);
    const char *model = chosen->values.model;
    /* The step outlives a lost task or host, so that the run can recover. */
    /* clang-format off */
    const char *command[] = {
        "srun", "--job-name=hyla", ntasks, cpus, "--overlap", "--mpi=none", "--input=none", "--export=ALL",
        "--quiet", "--no-kill", "--kill-on-bad-exit=0", "--wait=0", "sh", "-c", task, hosts > 1 ? "*" : "127.0.0.1",
        program, "node", "--temporary", "--runs", "1024", "--threads", threads,
        model && value_names_model_file(model) ? "--models" : NULL, model, NULL};
    /* clang-format on */
    /* srun passes this signal on, so the tasks can tidy up. At SIGTERM it would kill them. */
    pool->stop_signal = SIGUSR1;
    return pool_launch(pool, command, tasks, START, error);
}
