#include "observer/stage.h"

#include "observer/number.h"
#include "runtime/clock.h"

#include <stdlib.h>

static const char *const control_words[] = {"next", "pause", "resume", "step", "pace ", "seek "};

void stage_init(stage *show, const schema *rules) {
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&show->changed, &monotonic);
    pthread_condattr_destroy(&monotonic);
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
    struct timespec until = {deadline / SECOND, deadline % SECOND};
    return pthread_cond_timedwait(&show->changed, &show->lock, &until) == 0;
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
