/* What the observer does with a run's mail. */
#include "observer/state.h"

#include "runtime/clock.h"
#include "runtime/remote.h"

#include <inttypes.h>

#define TELL_DELAY (100 * MILLISECOND)

static size_t row_size(const schema *rules) {
    return sizeof(metric_row) + (size_t)rules->metric_count * sizeof(double);
}

static void drop_rows_after(observer *one, int64_t step) {
    size_t size = row_size(one->rules);
    while (one->rows.size && ((metric_row *)(void *)(one->rows.data + one->rows.size - size))->step > step)
        one->rows.size -= size;
}

static void tell_soon(observer *one, hy_actor *self) {
    if (!one->telling && (one->files.path || one->watchable))
        one->telling = hy_actor_send_after(self, TELL_DELAY, one->address, MAIL_TELL, NULL, 0);
}

static void tell(observer *one, hy_actor *self) {
    one->telling = false;
    run_folder_flush(&one->files, &one->error);
    stage_lock(&one->show);
    audience_announce(one, self);
}

static void take_row(observer *one, hy_actor *self, const metric_row *row) {
    double shown[HY_MAX_METRICS];
    for (int at = 0, count = 0; at < one->rules->metric_count; at++)
        if (!one->rules->metrics[at].declared->hidden)
            shown[count++] = row->values[at];
    one->step = row->step;
    drop_rows_after(one, row->step - 1);
    bool kept = !one->keep_rows || buffer_add(&one->rows, row, row_size(one->rules));
    if (one->watchable || one->framed) {
        stage_lock(&one->show);
        one->show.rewinds += row->step <= history_last(&one->show.past);
        kept = history_add(&one->show.past, row->step, shown) && kept;
        stage_unlock(&one->show);
    }
    if (kept ? run_folder_add_row(&one->files, row->step, shown, &one->error)
             : fault_out_of_memory(&one->error))
        tell_soon(one, self);
}

static void take_pause(observer *one, hy_actor *self, bool paused) {
    run_folder_flush(&one->files, &one->error);
    stage_lock(&one->show);
    one->paused = one->show.paused = paused;
    audience_announce(one, self);
    audience_ask(one, self);
}

/* The caller holds the lock, and has put a frame in the scene. */
static void show_frame(observer *one, hy_actor *self, bool whole) {
    audience_announce(one, self);
    if (!whole)
        fault_out_of_memory(&one->error);
    else if (run_folder_add_frame(&one->files, &one->show, &one->error))
        tell_soon(one, self);
}

static void take_live(observer *one, hy_actor *self, const hy_mail *mail) {
    if (mail->kind == MAIL_FRAME_START && ((const frame_mark *)mail->data)->node == 0)
        one->watchers.frame_began = clock_now();
    if (!assembly_take(&one->frames, mail))
        fault_out_of_memory(&one->error);
    while (!one->error.kind && assembly_ready(&one->frames)) {
        audience_framed(one, self);
        stage_lock(&one->show);
        bool whole = assembly_apply(&one->frames, &one->show.world);
        /* Nobody will hear of a frame that changed nothing, so nobody will ask again. */
        one->watchers.looking |= !one->show.world.news;
        show_frame(one, self, whole);
        audience_ask(one, self);
    }
}

static void forget_final(observer *one) {
    one->final_from = 0;
    portrait_free(one->final_picture);
    one->final_picture = NULL;
    buffer_free(&one->final_pieces);
}

static void begin_final(observer *one, const hy_mail *mail) {
    const frame_mark *mark = mail->data;
    const scene *world = &one->show.world;
    forget_final(one);
    assembly_free(&one->frames);
    one->closing = true;
    one->final_from = mail->from;
    bool known = world->sequence && world->step == mark->step && !world->partial && !mark->partial;
    one->final_shown = !known && (one->framed || audience_present(one));
    if (one->draws && !(one->final_picture = portrait_new(one->rules)))
        fault_out_of_memory(&one->error);
    run_folder_begin_final(&one->files, mark->partial, &one->error);
}

static void add_final(observer *one, const piece *part) {
    if (one->final_picture)
        portrait_take(one->final_picture, part);
    if (one->final_shown && !buffer_add(&one->final_pieces, part, part->size))
        fault_out_of_memory(&one->error);
    run_folder_add_final(&one->files, part, &one->error);
}

/* The final frame does not say which node holds an agent, so each stays where it was last seen. */
static void show_final(observer *one, hy_actor *self, const frame_mark *mark) {
    scene *world = &one->show.world;
    stage_lock(&one->show);
    scene_begin(world, mark->step, mark->partial);
    scene_doubt(world, ANY_NODE);
    for (size_t offset = 0; offset < one->final_pieces.size;) {
        const piece *part = (void *)(one->final_pieces.data + offset);
        scene_put_piece(world, part, ANY_NODE);
        offset += part->size;
    }
    show_frame(one, self, scene_end(world, true));
}

static void end_final(observer *one, hy_actor *self, const frame_mark *mark) {
    one->picture.size = 0;
    if (one->final_picture && !portrait_png(one->final_picture, &one->picture))
        fault_out_of_memory(&one->error);
    else if (run_folder_end_final(&one->files, &one->picture, &one->error) && one->final_shown)
        show_final(one, self, mark);
    forget_final(one);
}

static bool is_sound(observer *one, const hy_mail *mail) {
    if (mail->kind == MAIL_PIECE)
        return address_node(mail->from) == runtime_node(one->runtime) ||
               piece_check(one->rules, mail->data, mail->size, &one->error);
    const frame_mark *mark = mail->data;
    return mail->size == sizeof *mark && mark->node >= 0 && mark->node < mark->nodes &&
           mark->nodes <= MAX_NODES;
}

static void take_frame(observer *one, hy_actor *self, const hy_mail *mail) {
    if (!is_sound(one, mail))
        return;
    if (mail->kind == MAIL_FRAME_START && ((const frame_mark *)mail->data)->purpose == FRAME_FINAL)
        begin_final(one, mail);
    else if (!one->closing)
        take_live(one, self, mail);
    else if (mail->from == one->final_from && mail->kind == MAIL_PIECE)
        add_final(one, mail->data);
    else if (mail->from == one->final_from && mail->kind == MAIL_FRAME_END)
        end_final(one, self, mail->data);
}

static void follow(observer *one, hy_actor *self, hy_address lead) {
    one->lead = lead;
    one->closing = one->watchers.asked = one->watchers.heard = false;
    assembly_free(&one->frames);
    forget_final(one);
    run_folder_rewind(&one->files);
    if (one->show.pace > 0)
        hy_actor_send(self, lead, MAIL_PACE, &one->show.pace, sizeof one->show.pace);
    take_pause(one, self, false);
}

static void describe_ending(observer *one, const outcome *end) {
    stage_ending *said = &one->show.ending;
    const fault *cause = one->error.kind ? &one->error : &end->error;
    snprintf(said->how, sizeof said->how, "%s", ending_name(one->error.kind ? ENDED_FAILED : end->ending));
    snprintf(said->error, sizeof said->error, "%s", cause->kind ? cause->text : "");
    said->digest[0] = '\0';
    if (!cause->kind && end->ending < ENDED_FAILED)
        snprintf(said->digest, sizeof said->digest, "%016" PRIx64, end->digest);
}

/* Watchers hear of the end only when the files are whole. */
static void finish(observer *one, hy_actor *self, const outcome *end) {
    buffer summary = {0};
    bool results = !one->error.kind && end->ending <= ENDED_STOPPED;
    if (results && !summary_write(&summary, one->rules, one->strategy, end))
        fault_out_of_memory(&one->error);
    if (results && !end->partial)
        drop_rows_after(one, end->steps);
    stage_lock(&one->show);
    describe_ending(one, end);
    run_folder_close(&one->files, &one->show, &summary, end->partial ? INT64_MAX : end->steps, &one->error);
    describe_ending(one, end);
    one->finished = one->closing = true;
    audience_announce(one, self);
    buffer_free(&summary);
}

static void take_run_mail(observer *one, hy_actor *self, const hy_mail *mail) {
    if (mail->kind == MAIL_ROW && mail->size == row_size(one->rules))
        take_row(one, self, mail->data);
    else if (mail->kind >= MAIL_FRAME_START && mail->kind <= MAIL_FRAME_END)
        take_frame(one, self, mail);
    else if (mail->kind == MAIL_PAUSED && mail->size == sizeof(bool))
        take_pause(one, self, *(const char *)mail->data != 0);
    else if (mail->kind == MAIL_CHECKPOINT_WHOLE)
        run_folder_sync(&one->files, &one->error);
    else if (mail->kind == MAIL_TELL)
        tell(one, self);
}

/* Whoever waits may free the observer as soon as it has the answer. */
static void take_owner_mail(observer *one, hy_actor *self, const hy_mail *mail) {
    if (mail->kind == MAIL_FINISH)
        finish(one, self, mail->data);
    else
        hy_actor_exit(self);
    if (mail->call)
        hy_actor_reply(self, mail, NULL, 0);
    else
        sem_post(&one->done);
}

static void handle(hy_actor *self, void *state, const hy_mail *mail) {
    observer *one = state;
    bool own = !mail->from || address_node(mail->from) == runtime_node(one->runtime);
    if (own && (mail->kind == MAIL_CLOSE || (mail->kind == MAIL_FINISH && mail->size >= sizeof(outcome)))) {
        take_owner_mail(one, self, mail);
        return;
    }
    bool failed = one->error.kind,
         following = own && mail->kind == MAIL_FOLLOW && mail->size == sizeof one->lead;
    if (following)
        follow(one, self, *(const hy_address *)mail->data);
    else if (!failed && !one->finished)
        take_run_mail(one, self, mail);
    audience_take(one, self, mail);
    if (one->error.kind && (following || !failed))
        hy_actor_send(self, one->lead, MAIL_ABORT, &one->error, sizeof one->error);
    if (mail->call)
        hy_actor_reply(self, mail, &one->error, one->error.kind ? sizeof one->error : 0);
}

const hy_behaviour observer_behaviour = {"observer", handle, NULL};
