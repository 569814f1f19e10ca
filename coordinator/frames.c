/* Handing a run's state to the observer and to the keepers of checkpoints. */
#include "coordinator/baton.h"

/* Where one frame goes. */
typedef struct {
    conductor *leader;
    hy_address to[2];
    bool calls;
} route;

static bool call(conductor *leader, hy_address to, int32_t kind, const void *data, size_t size) {
    const hy_mail *reply = hy_actor_call(leader->team->self, to, kind, data, size, HY_FOREVER);
    if (!reply) {
        /* A member's own news says which node it was. */
        leader->lost_outsider |= team_poll(leader->team);
        return fault_set(&leader->error, FAULT_RUN, "the node that keeps the run's results is out of reach");
    }
    const fault *refusal = reply->data;
    return reply->size != sizeof *refusal || !refusal->kind ||
           fault_set(&leader->error, FAULT_RUN, "%.*s", (int)sizeof refusal->text - 1, refusal->text);
}

static bool dispatch(const route *way, bool calls, int32_t kind, const void *data, size_t size) {
    conductor *leader = way->leader;
    for (int i = 0; i < 2 && !leader->error.kind; i++) {
        if (way->to[i] && calls)
            call(leader, way->to[i], kind, data, size);
        else if (way->to[i] && !hy_actor_send(leader->team->self, way->to[i], kind, data, size))
            fault_out_of_memory(&leader->error);
    }
    return !leader->error.kind;
}

static bool send_piece(void *context, const piece *one) {
    const route *way = context;
    return dispatch(way, way->calls, MAIL_PIECE, one, one->size);
}

static frame_mark mark_for(conductor *leader, frame_purpose purpose) {
    engine_progress at = leader->kind->progress(leader->engine);
    frame_mark mark;
    memset(&mark, 0, sizeof mark);
    mark.purpose = purpose;
    mark.node = leader->team->rank;
    mark.nodes = purpose == FRAME_FINAL ? 1 : leader->team->size;
    mark.whole = true;
    mark.partial = at.partial || at.furthest > at.step;
    mark.last = at.stopped || leader->before.stopped || at.step >= leader->settings.steps;
    mark.step = at.step;
    mark.figures = conductor_figures(leader);
    return mark;
}

static bool visit(conductor *leader, visit_options options, piece_sink sink, void *context) {
    piece_writer writer = {.rules = leader->rules, .sink = sink, .context = context};
    bool visited = leader->kind->visit(leader->engine, options, &writer);
    return (piece_writer_close(&writer) && visited) || fault_out_of_memory(&leader->error);
}

bool frame_live(conductor *leader, frame_wish wish) {
    route way = {leader, {leader->start.observer}, false};
    frame_mark mark = mark_for(leader, FRAME_LIVE);
    bool whole = wish.whole || !leader->changes;
    if (!leader->changes)
        leader->changes = change_filter_new(leader->rules);
    if (!leader->changes)
        return fault_out_of_memory(&leader->error);
    bool ragged =
        leader->settings.strategy == STRATEGY_ACTOR || leader->settings.schedule == SCHEDULE_HORIZON;
    mark.whole = change_filter_begin(leader->changes, whole, ragged, send_piece, &way);
    return dispatch(&way, false, MAIL_FRAME_START, &mark, sizeof mark) &&
           visit(leader, (visit_options){.links = wish.links}, change_filter_take, leader->changes) &&
           (change_filter_end(leader->changes) || fault_out_of_memory(&leader->error)) &&
           dispatch(&way, false, MAIL_FRAME_END, &mark, sizeof mark);
}

static bool send_carry(conductor *leader, const carry *now, route *way) {
    buffer body = {0};
    piece_writer writer = {.rules = leader->rules, .sink = send_piece, .context = way};
    buffer_add(&body, now, sizeof *now);
    buffer_add(&body, leader->totals, census_size(leader->rules));
    bool sent = !body.failed && piece_put_whole(&writer, PIECE_CARRY, 1, body.data, body.size);
    buffer_free(&body);
    return (piece_writer_close(&writer) && sent) || fault_out_of_memory(&leader->error);
}

bool frame_checkpoint(conductor *leader) {
    route way = {leader, {leader->start.keepers[0], leader->start.keepers[1]}, true};
    route observer = {leader, {leader->team->rank ? 0 : leader->start.observer}, true};
    frame_mark mark = mark_for(leader, FRAME_CHECKPOINT);
    carry now;
    return conductor_carry(leader, &now) && dispatch(&way, false, MAIL_FRAME_START, &mark, sizeof mark) &&
           (leader->team->rank || send_carry(leader, &now, &way)) &&
           visit(leader, (visit_options){.links = true, .complete = true}, send_piece, &way) &&
           dispatch(&way, true, MAIL_FRAME_END, &mark, sizeof mark) &&
           dispatch(&observer, true, MAIL_CHECKPOINT_WHOLE, &mark, sizeof mark) &&
           team_reduce(leader->team, NULL, 0, NULL) &&
           dispatch(&way, true, MAIL_CHECKPOINT_WHOLE, &mark, sizeof mark);
}

bool frame_final(conductor *leader) {
    route way = {leader, {leader->team->rank ? 0 : leader->start.observer}, true};
    frame_mark mark = mark_for(leader, FRAME_FINAL);
    return dispatch(&way, false, MAIL_FRAME_START, &mark, sizeof mark) &&
           (leader->team->size > 1
                ? merge_by_id(leader, send_piece, &way)
                : visit(leader, (visit_options){.by_id = true, .links = true}, send_piece, &way)) &&
           dispatch(&way, true, MAIL_FRAME_END, &mark, sizeof mark);
}
