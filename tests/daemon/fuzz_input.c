/* libFuzzer targets for the readers of scenarios, agents, links and grids; SETTING says which. Beyond not
 * crashing, a reader must give a cause or else valid pieces, and a scenario must survive being written. */
#include "daemon/input/input.h"
#include "daemon/run/model_file.h"
#include "daemon/run/params.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

typedef struct {
    int descriptor;
    char path[40];
} memory_file;

static void require(bool truth, const char *cause) {
    if (truth)
        return;
    fprintf(stderr, "%s\n", cause);
    abort();
}

static memory_file file_of(const void *data, size_t size) {
    memory_file file = {.descriptor = memfd_create("input", 0)};
    require(write(file.descriptor, data, size) == (ssize_t)size, "cannot write the input");
    snprintf(file.path, sizeof file.path, "/proc/self/fd/%d", file.descriptor);
    return file;
}

static void check_written_again(const scenario *chosen) {
    buffer text[2] = {{0}, {0}};
    fault error = {0};
    scenario *again = scenario_new();
    scenario_write(chosen, &text[0]);
    memory_file file = file_of(text[0].data, text[0].size);
    require(scenario_read(again, file.path, &error), error.text);
    scenario_write(again, &text[1]);
    require(strcmp(text[0].data, text[1].data) == 0, text[1].data);
    close(file.descriptor);
    scenario_free(again);
    buffer_free(&text[0]);
    buffer_free(&text[1]);
}

static void read_scenario(scenario *chosen, const char *path, fault *error) {
    if (!scenario_read(chosen, path, error))
        return;
    check_written_again(chosen);
    free(params_read(&hy_this_model, chosen, error));
}

static bool accept_small(void *context, const schema *rules, fault *error) {
    (void)context;
    return rules->founders < 100000 || fault_set(error, FAULT_INPUT, "too large");
}

static void read_input(const scenario *chosen, const hy_model *model) {
    fault error = {0};
    spool *pieces = NULL;
    void *params = params_read(model, chosen, &error);
    schema *rules =
        input_read(&(input_request){chosen, model, params, .accept = accept_small}, &pieces, &error);
    require(rules ? !error.kind : error.kind == FAULT_INPUT, error.text);
    buffer bytes = {0};
    if (rules)
        for (piece_source source = spool_source(pieces);
             source.next(pieces, NULL, &bytes, &error) && bytes.size;)
            require(piece_check(rules, bytes.data, bytes.size, &error), error.text);
    buffer_free(&bytes);
    spool_free(pieces);
    schema_free(rules);
    free(params);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    memory_file file = file_of(data, size);
    scenario *chosen = scenario_new();
    fault error = {0};
    if (!*SETTING) {
        read_scenario(chosen, file.path, &error);
    } else if (scenario_set(chosen, SETTING, file.path, &error)) {
        static const char *const others[][2] = {
            {"life", "params.height=2"}, {"schelling", "params.size=8"}, {"treefrogs", "params.goal=1"}};
        read_input(chosen, &hy_this_model);
        if (chosen->values.input.agents && scenario_assign(chosen, others[size % 3][1], &error))
            read_input(chosen, model_bundled(others[size % 3][0]));
    }
    require(error.kind != FAULT_RUN, error.text);
    scenario_free(chosen);
    close(file.descriptor);
    return 0;
}
