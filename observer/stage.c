#include "observer/stage.h"

#include "observer/json.h"
#include "observer/number.h"
#include "runtime/clock.h"

#include <stdlib.h>

static const char *const control_words[] = {"next", "pause", "resume", "step", "pace ", "seek "};

void stage_init(stage *show, const schema *rules) {
    pthread_cond_init(&show->changed, NULL);
    pthread_mutex_init(&show->lock, NULL);
    show->rules = show->world.rules = rules;
    show->version = 1;
    for (int at = 0; at < rules->metric_count; at++)
        show->past.columns += !rules->metrics[at].declared->hidden;
}

void stage_free(stage *show) {
    if (show->rules) {
        scene_free(&show->world);
        pthread_cond_destroy(&show->changed);
        pthread_mutex_destroy(&show->lock);
    }
    buffer_free(&show->past.rows);
    buffer_free(&show->description);
}

void stage_lock(stage *show) { pthread_mutex_lock(&show->lock); }
void stage_unlock(stage *show) { pthread_mutex_unlock(&show->lock); }

void stage_announce(stage *show) {
    show->version++;
    pthread_cond_broadcast(&show->changed);
    stage_unlock(show);
}

bool stage_wait(stage *show, int64_t deadline) {
    struct timespec until = clock_timespec(deadline);
    return pthread_cond_clockwait(&show->changed, &show->lock, CLOCK_MONOTONIC, &until) == 0;
}

bool control_parse(const char *text, size_t size, run_control *request) {
    char line[64] = "", *end;
    if (!size || size >= sizeof line)
        return false;
    memcpy(line, text, size);
    for (int kind = CONTROL_LOOK; kind <= CONTROL_SEEK; kind++) {
        size_t length = strlen(control_words[kind]);
        if (strncmp(line, control_words[kind], length) != 0)
            continue;
        *request = (run_control){kind, strtod(line + length, &end)};
        bool numbered = end > line + length;
        return end == line + size && numbered == (kind >= CONTROL_PACE) && request->value >= 0 &&
               request->value < 0x1p62 && (kind != CONTROL_PACE || !request->value || request->value >= 0.01);
    }
    return false;
}

size_t control_print(run_control request, char text[64]) {
    char *end = stpcpy(text, control_words[request.kind]);
    return (size_t)((request.kind >= CONTROL_PACE ? print_double(end, request.value) : end) - text);
}

void add_json_ending(buffer *out, const stage_ending *ending) {
    add_json_key(out, "ended");
    add_json_text(out, ending->how);
    add_json_key(out, "digest");
    add_json_text(out, ending->digest);
    add_json_key(out, "error");
    add_json_text(out, ending->error);
}

void add_json_nodes(buffer *out, const scene *world) {
    buffer_printf(out, ",\"nodes\":[");
    for (const node_figures *node = world->figures; node < world->figures + world->nodes; node++) {
        add_json_comma(out);
        buffer_printf(out, "{");
        add_json_number(out, "agents", (double)node->agents);
        add_json_number(out, "updates", (double)node->updates);
        add_json_number(out, "messages", (double)node->messages);
        add_json_number(out, "bytes", (double)node->bytes);
        add_json_number(out, "rounds", (double)node->rounds);
        add_json_number(out, "busy_seconds", node->busy_seconds);
        add_json_number(out, "blocked_seconds", node->blocked_seconds);
        buffer_printf(out, "}");
    }
    buffer_printf(out, "]");
}
