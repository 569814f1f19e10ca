#include "tests/support/trial.h"

#include "agents/random.h"
#include "coordinator/checkpoints/checkpoint.h"
#include "examples/bundled.h"
#include "tests/support/input.h"

#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { PATIENCE_SECONDS = 240 };

/* Each of the three actors around the conductors writes members of its own. */
typedef struct {
    const trial *what;
    trial_result *run;
    hy_address lead;
    bool in_final_frame;
    int64_t open_step;
    buffer unfinished_checkpoint;
    sem_t ends;
} audience;

/* Gives one node every `nodes`th piece, so that most arrive at the wrong one. */
typedef struct {
    const buffer *pieces;
    size_t offset;
    int skip, nodes;
} dealer;

const hy_model *trial_model(const char *name) {
    for (const hy_model *const *model = bundled_models; *model; model++)
        if (!strcmp((*model)->name, name))
            return *model;
    fail_msg("there is no bundled model %s", name);
    return NULL;
}

static void observe(hy_actor *self, void *state, const hy_mail *mail) {
    audience *all = state;
    if (all->what->watcher)
        all->what->watcher(all->what->watcher_context, self, all->lead, mail);
    if (mail->kind == MAIL_ROW) {
        buffer_add(&all->run->rows, mail->data, mail->size);
        all->run->row_count++;
    } else if (mail->kind == MAIL_FRAME_START) {
        all->in_final_frame = ((const frame_mark *)mail->data)->purpose == FRAME_FINAL;
    } else if (mail->kind == MAIL_PIECE && all->in_final_frame) {
        buffer_add(&all->run->frame, mail->data, mail->size);
    } else if (mail->kind == MAIL_END) {
        sem_post(&all->ends);
    }
    bool of_frame = mail->kind == MAIL_PIECE || mail->kind == MAIL_FRAME_END;
    if (mail->kind == MAIL_CHECKPOINT_WHOLE || (of_frame && all->in_final_frame))
        hy_actor_reply(self, mail, NULL, 0);
}

static void keep(hy_actor *self, void *state, const hy_mail *mail) {
    audience *all = state;
    if (mail->kind == MAIL_PIECE)
        buffer_add(&all->unfinished_checkpoint, mail->data, mail->size);
    if (mail->kind == MAIL_CHECKPOINT_WHOLE && all->unfinished_checkpoint.size &&
        all->open_step == ((const frame_mark *)mail->data)->step) {
        buffer_free(&all->run->checkpoint);
        all->run->checkpoint = all->unfinished_checkpoint;
        all->run->checkpoint_step = all->open_step;
        all->unfinished_checkpoint = (buffer){0};
    }
    if (mail->kind == MAIL_FRAME_START)
        all->open_step = ((const frame_mark *)mail->data)->step;
    else
        hy_actor_reply(self, mail, NULL, 0);
}

static void own(hy_actor *self, void *state, const hy_mail *mail) {
    (void)self;
    audience *all = state;
    if (mail->kind != MAIL_END)
        return;
    if (mail->from == all->lead)
        memcpy(all->run->end, mail->data, mail->size);
    sem_post(&all->ends);
}

static const hy_behaviour observer = {"observer", observe, NULL}, keeper = {"keeper", keep, NULL},
                          owner = {"owner", own, NULL};

/* Stands for one conductor in the eyes of another. */
typedef struct {
    hy_address to;
    int64_t jitter;
    uint64_t draws;
} slow_link;

static void relay(hy_actor *self, void *state, const hy_mail *mail) {
    slow_link *link = state;
    uint64_t bits = scramble(++link->draws);
    if (bits % 4 == 0)
        hy_actor_sleep(self, (int64_t)(bits / 4 % (uint64_t)link->jitter));
    hy_actor_send(self, link->to, mail->kind, mail->data, mail->size);
}

static void post_start(hy_runtime *runtime, const trial *what, run_start start) {
    static const hy_behaviour relaying = {"slow link", relay, free};
    for (int rank = 0; what->jitter > 0 && rank < start.nodes; rank++) {
        if (rank == start.rank)
            continue;
        slow_link *link = malloc(sizeof *link);
        assert_non_null(link);
        *link = (slow_link){start.members[rank], what->jitter,
                            scramble(what->seed + ((uint64_t)(start.rank * MAX_NODES + rank) << 32))};
        start.members[rank] = hy_runtime_spawn(runtime, &relaying, link);
    }
    assert_true(hy_runtime_post(runtime, start.members[start.rank], MAIL_START, &start, sizeof start));
}

static bool deal(void *context, hy_actor *self, buffer *bytes, fault *error) {
    (void)self;
    dealer *hand = context;
    bytes->size = 0;
    while (hand->offset < hand->pieces->size) {
        const piece *one = (const void *)(hand->pieces->data + hand->offset);
        hand->offset += one->size;
        if (hand->skip-- == 0) {
            hand->skip = hand->nodes - 1;
            return pieces_append(bytes, one) || fault_out_of_memory(error);
        }
    }
    return true;
}

static void await_ends(audience *all, int count) {
    struct timespec deadline = {.tv_sec = time(NULL) + PATIENCE_SECONDS};
    for (int i = 0; i < count; i++)
        if (sem_timedwait(&all->ends, &deadline) != 0) {
            fprintf(stderr, "a run of %s hangs\n", all->run->rules->model->name);
            abort(); /* its threads still use this stack */
        }
}

static void conduct(const trial *what, const run_settings *settings, const buffer *pieces,
                    trial_result *run) {
    int nodes = what->nodes ? what->nodes : 1;
    hy_runtime *runtime = hy_runtime_new(what->workers           ? what->workers
                                         : settings->threads > 2 ? settings->threads
                                                                 : 2);
    assert_non_null(runtime);
    audience all = {.what = what, .run = run};
    sem_init(&all.ends, 0, 0);
    run_start start = {.nodes = nodes,
                       .owner = hy_runtime_spawn(runtime, &owner, &all),
                       .observer = hy_runtime_spawn(runtime, &observer, &all)};
    int keepers = 0;
    if (what->checkpoints)
        start.keepers[keepers++] = hy_runtime_spawn(runtime, &keeper, &all);
    if (what->checkpoint_folder)
        start.keepers[keepers] = keeper_spawn(runtime, what->checkpoint_folder, run->rules,
                                              &(checkpoint_setting){"model", what->model->name}, 1);
    dealer hands[MAX_NODES];
    int readers = pieces_need_order(run->rules) ? 1 : nodes;
    for (int rank = 0; rank < nodes; rank++) {
        hands[rank] = (dealer){
            .pieces = pieces, .offset = rank < readers ? 0 : pieces->size, .skip = rank, .nodes = readers};
        start.members[rank] =
            conductor_spawn(runtime, run->rules, settings, (piece_source){deal, &hands[rank]});
        assert_true(start.members[rank]);
    }
    all.lead = start.members[0];
    for (start.rank = 0; start.rank < nodes; start.rank++)
        post_start(runtime, what, start);
    await_ends(&all, nodes + 1);
    hy_runtime_free(runtime);
    sem_destroy(&all.ends);
    buffer_free(&all.unfinished_checkpoint);
}

static void read_layer(trial_result *run, const piece *one) {
    double **values = &run->layers[one->detail];
    if (!*values)
        *values = calloc((size_t)space_cells(&run->rules->space), sizeof **values);
    assert_non_null(*values);
    memcpy(*values + one->first, piece_body(one), one->count * sizeof **values);
}

static void read_frame(trial_result *run) {
    buffer agents = {0};
    for (size_t at = 0; at < run->frame.size;) {
        const piece *one = (const void *)(run->frame.data + at);
        at += one->size;
        agent_record agent;
        for (size_t offset = 0;
             one->kind == PIECE_AGENTS && piece_next_agent(run->rules, one, &offset, &agent);)
            assert_true(buffer_add(&agents, &agent, sizeof agent));
        if (one->kind == PIECE_LAYER)
            read_layer(run, one);
    }
    run->agents = BUFFER_ITEMS(agent_record, &agents);
    run->agent_count = BUFFER_COUNT(agent_record, &agents);
}

static bool read_checkpoint(const char *folder, const schema *rules, buffer *pieces, fault *error) {
    fault warning = {0};
    checkpoint *saved = checkpoint_open_newest(folder, &warning, error);
    piece_source source;
    buffer bytes = {0};
    if (saved && checkpoint_source(saved, rules, &source, error))
        while (source.next(source.context, NULL, &bytes, error) && bytes.size)
            assert_true(buffer_add(pieces, bytes.data, bytes.size));
    buffer_free(&bytes);
    checkpoint_close(saved);
    return !error->kind;
}

static bool prepare(const trial *what, trial_result *run, buffer *pieces) {
    fault *error = &run->end->error;
    if (what->resume) {
        assert_true(what->resume->checkpoint_step >= 0);
        void *params = input_params(what);
        run->rules = schema_new(what->model, params, what->seed, &what->resume->rules->origin, error);
        free(params);
        return run->rules && buffer_add(pieces, what->resume->checkpoint.data, what->resume->checkpoint.size);
    }
    run->rules = input_prepare(what, pieces, error);
    if (!run->rules || !what->resume_folder)
        return run->rules != NULL;
    pieces->size = 0;
    return read_checkpoint(what->resume_folder, run->rules, pieces, error);
}

trial_result *trial_run(const trial *what) {
    trial_result *run = calloc(1, sizeof *run);
    assert_non_null(run);
    run->end = calloc(1, sizeof *run->end + MAX_NODES * sizeof(node_figures));
    assert_non_null(run->end);
    run->end->ending = ENDED_FAILED;
    run->checkpoint_step = -1;
    run_settings settings = what->settings;
    if ((what->checkpoints || what->checkpoint_folder) && !settings.checkpoint_every &&
        !settings.checkpoint_interval)
        settings.checkpoint_every = settings.steps;
    buffer pieces = {0};
    if (prepare(what, run, &pieces) &&
        run_accepts(run->rules, &settings, what->nodes ? what->nodes : 1, &run->end->error))
        conduct(what, &settings, &pieces, run);
    buffer_free(&pieces);
    if (run->end->ending >= ENDED_FAILED && !what->may_fail)
        fail_msg("%s failed: %s", what->model->name, run->end->error.text);
    read_frame(run);
    return run;
}

void trial_free(trial_result *run) {
    for (int layer = 0; layer < HY_MAX_LAYERS; layer++)
        free(run->layers[layer]);
    buffer_free(&run->rows);
    buffer_free(&run->frame);
    buffer_free(&run->checkpoint);
    if (run->rules)
        schema_free(run->rules);
    free(run->agents);
    free(run->end);
    free(run);
}
