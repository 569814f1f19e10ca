/* What `hyla run` prints at the end. */
#include "daemon/commands/run.h"
#include "daemon/commands/terminal.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

static const char *plural(int64_t count) { return count == 1 ? "" : "s"; }

static const char *from_here(const char *path) {
    char here[4096];
    size_t length = getcwd(here, sizeof here) ? strlen(here) : 0;
    return length && strncmp(path, here, length) == 0 && path[length] == '/' ? path + length + 1 : path;
}

static void print_heading(const prepared_run *run, const outcome *end) {
    printf("%s, %s, seed %" PRIu64 ": %" PRId64 " step%s in %.3g s on %d thread%s", run->model->name,
           scenario_get(run->chosen, "strategy"), run->rules->seed, end->steps, plural(end->steps),
           end->seconds, end->threads, plural(end->threads));
    if (end->nodes > 1)
        printf(" on each of %d nodes", end->nodes);
    puts(end->ending == ENDED_CONDITION ? "; the model stopped it" : "");
}

static void print_summary(const run_request *request, const outcome *end) {
    const schema *rules = request->run->rules;
    print_heading(request->run, end);
    printf("  %-12s %" PRId64 "\n", "agents", end->agents);
    for (int i = 0; i < rules->metric_count; i++)
        if (!rules->metrics[i].declared->hidden)
            printf("  %-12s %.10g\n", rules->metrics[i].declared->name, end->metrics[i]);
    if (end->committed)
        printf("  %-12s %" PRId64 ", and %" PRId64 " rolled back\n", "committed", end->committed,
               end->rolled_back);
    if (end->partial)
        printf("  %-12s %" PRId64 ", against %" PRId64 " in lockstep\n", "updates", end->updates,
               end->lockstep_updates);
    printf("  %-12s %016" PRIx64 "\n", "digest", end->digest);
    if (request->outputs.folder)
        printf("  %-12s %s\n", "results", from_here(request->outputs.folder));
}

static void print_json(const run_request *request, const outcome *end, fault *error) {
    buffer text = {0};
    if (summary_write(&text, request->run->rules, request->outputs.strategy, end))
        fwrite(text.data, 1, text.size, stdout);
    else
        fault_out_of_memory(error);
    buffer_free(&text);
}

static void tell_how_to_resume(const run_request *request, const outcome *end) {
    buffer folder = {0};
    shell_quote(&folder, from_here(request->outputs.folder));
    fprintf(stderr, "stopped at step %" PRId64 " of %" PRId64 "; to go on: hyla run --resume %s\n",
            end->steps, request->run->settings.steps, folder.failed ? "DIR" : folder.data);
    buffer_free(&folder);
}

int run_conclude(const run_request *request, const outcome *end, fault *error) {
    if (!results_check(end, error))
        return error->kind;
    if (flag_value(request->given, "json"))
        print_json(request, end, error);
    else
        print_summary(request, end);
    fflush(stdout);
    if (end->partial && !flag_value(request->given, "json"))
        fprintf(stderr, "note: the result is partial. " PARTIAL_EXPLAINED "\n");
    if (end->ending == ENDED_STOPPED && request->outputs.folder)
        tell_how_to_resume(request, end);
    return error->kind;
}
