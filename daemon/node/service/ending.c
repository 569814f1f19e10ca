#include "daemon/node/service/ending.h"

#include "daemon/node/protocol.h"
#include "daemon/node/state_files.h"

#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>

/* A message may have been cut in the middle of a character, or quote a model's bytes. */
static json_t *text_of(const fault *cause) {
    fault plain = *cause;
    json_t *text = json_string(plain.text);
    for (char *at = plain.text; !text && *at; at++)
        if (*at & 0x80)
            *at = '?';
    return text ? text : json_string(plain.text);
}

char *ending_describe(uint64_t id, const prepared_run *run, const outcome *end) {
    char name[24], digest[24];
    snprintf(name, sizeof name, RUN_ID, id);
    snprintf(digest, sizeof digest, "%016" PRIx64, end->digest);
    bool failed = end->ending >= ENDED_FAILED;
    const char *word = failed ? "failed" : end->ending == ENDED_STOPPED ? "stopped" : "finished";
    json_t *status = json_pack(
        "{ss ss* ss sI sI sb ss* so*}", "run", name, "model", run ? run->model->name : NULL, "state", word,
        "step", (json_int_t)end->steps, "steps", (json_int_t)(run ? run->settings.steps : 0), "detached",
        true, "digest", failed ? NULL : digest, "error", failed ? text_of(&end->error) : NULL);
    char *text = json_dumps(status, JSON_COMPACT);
    json_decref(status);
    return text;
}

bool ending_write(const char *state, uint64_t id, const prepared_run *run, const outcome *end, fault *error) {
    char *text = ending_describe(id, run, end);
    bool written = text ? file_replace(path_of_run(state, id, END_FILE).text, text, strlen(text), error)
                        : fault_out_of_memory(error);
    free(text);
    return written;
}
