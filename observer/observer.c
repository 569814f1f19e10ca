#include "observer/state.h"

#include "observer/feed/description.h"
#include "observer/page/server.h"

#include <errno.h>
#include <stdlib.h>

static void pass_control(void *context, run_control request) {
    observer *one = context;
    pthread_mutex_lock(&one->opening);
    pthread_mutex_unlock(&one->opening);
    hy_runtime_post(one->runtime, one->address, MAIL_CONTROL, &request, sizeof request);
}

static bool open_stage(observer *one, const observer_options *options, fault *error) {
    stage_init(&one->show, one->rules);
    one->show.control = pass_control;
    one->show.context = one;
    if (one->watchable || one->framed)
        description_pack(&one->show.description, one->rules, one->strategy, options->steps);
    return !one->show.description.failed || fault_out_of_memory(error);
}

static bool open_doors(observer *one, const observer_options *options, fault *error) {
    audience *watchers = &one->watchers;
    /* A page that opens late still finds out which node holds each agent. */
    watchers->looking = options->watch != NULL;
    /* Pictures of a large network leave its links out. */
    watchers->links = one->rules->network &&
                      (options->feed || options->attachable || one->rules->founders <= SMALL_NETWORK);
    if (options->feed && !(watchers->feed = options->open_feed(&one->show, options->feed, error)))
        return false;
    return !options->watch || (watchers->page = page_server_new(&one->show, options->watch, error));
}

observer *observer_open(hy_runtime *runtime, const schema *rules, const observer_options *options,
                        fault *error) {
    observer *one = malloc(sizeof *one);
    if (!one) {
        fault_out_of_memory(error);
        return NULL;
    }
    *one = (observer){.runtime = runtime,
                      .rules = rules,
                      .watchable = options->feed || options->watch || options->attachable,
                      .framed = observer_frame_every(options) > 0,
                      .keep_rows = options->keep_rows,
                      .draws = options->keep_picture || (options->folder && options->picture),
                      .step = -1,
                      .opening = PTHREAD_MUTEX_INITIALIZER};
    snprintf(one->strategy, sizeof one->strategy, "%s", options->strategy ? options->strategy : "");
    sem_init(&one->done, 0, 0);
    /* The doors come first, so that a port that is taken leaves no files. Whoever comes through them
     * early waits for these two locks. */
    bool opened = open_stage(one, options, error);
    pthread_mutex_lock(&one->opening);
    stage_lock(&one->show);
    opened =
        opened && open_doors(one, options, error) &&
        run_folder_open(&one->files, rules, options, one->watchable || one->framed ? &one->show.past : NULL,
                        error) &&
        ((one->address = hy_runtime_spawn(runtime, &observer_behaviour, one)) || fault_out_of_memory(error));
    stage_unlock(&one->show);
    pthread_mutex_unlock(&one->opening);
    if (opened)
        return one;
    observer_free(one, NULL);
    return NULL;
}

hy_address observer_address(const observer *one) { return one->address; }
int64_t observer_step(const observer *one) { return one->step; }
bool observer_paused(const observer *one) { return one->paused; }
const buffer *observer_rows(const observer *one) { return &one->rows; }
const buffer *observer_picture(const observer *one) { return &one->picture; }

const char *observer_page_url(const observer *one) {
    return one->watchers.page ? page_server_url(one->watchers.page) : NULL;
}

const char *observer_feed_address(const observer *one) {
    return one->watchers.feed ? one->watchers.feed->address : NULL;
}

void observer_follow(observer *one, hy_address lead) {
    hy_runtime_post(one->runtime, one->address, MAIL_FOLLOW, &lead, sizeof lead);
}

static bool call(observer *one, hy_actor *self, int32_t kind, const void *data, size_t size) {
    if (self)
        return hy_actor_call(self, one->address, kind, data, size, HY_FOREVER) != NULL;
    if (!hy_runtime_post(one->runtime, one->address, kind, data, size))
        return false;
    while (sem_wait(&one->done) != 0 && errno == EINTR)
        ;
    return true;
}

bool observer_finish(observer *one, hy_actor *self, const outcome *end, fault *error) {
    if (!call(one, self, MAIL_FINISH, end, sizeof *end + (size_t)end->nodes * sizeof(node_figures)))
        return fault_out_of_memory(error);
    return !one->error.kind || fault_set(error, FAULT_RUN, "%s", one->error.text);
}

void observer_free(observer *one, hy_actor *self) {
    /* An actor that could not be told to end still uses its state. */
    if (!one || (one->address && !call(one, self, MAIL_CLOSE, NULL, 0)))
        return;
    page_server_free(one->watchers.page);
    if (one->watchers.feed)
        one->watchers.feed->close(one->watchers.feed);
    buffer_free(&one->watchers.visitors);
    buffer_free(&one->watchers.orders);
    portrait_free(one->final_picture);
    buffer_free(&one->final_pieces);
    assembly_free(&one->frames);
    run_folder_free(&one->files);
    stage_free(&one->show);
    buffer_free(&one->rows);
    buffer_free(&one->picture);
    sem_destroy(&one->done);
    free(one);
}
