#include "daemon/node/supervisor/supervisor.h"

#include "runtime/clock.h"
#include "runtime/remote.h"

#include <stdlib.h>
#include <strings.h>

member *member_at(cluster *run, const endpoint *where) {
    for (int i = 0; i < run->count; i++)
        if (strcasecmp(run->members[i].peer.where.text, where->text) == 0)
            return &run->members[i];
    return NULL;
}

static member *member_of(cluster *run, hy_address actor) {
    for (int i = 0; i < run->count; i++)
        if (run->members[i].state != MEMBER_IDLE && run->members[i].peer.node == address_node(actor))
            return &run->members[i];
    return NULL;
}

void member_lose(member *one, const char *cause) {
    if (one->state == MEMBER_GONE || one->state == MEMBER_IDLE)
        return;
    one->state = MEMBER_GONE;
    fault_set(&one->why, FAULT_RUN, "%s", cause);
}

static void member_refuses(member *one, const char *cause, size_t size) {
    if (one->state != MEMBER_CALLED && one->state != MEMBER_PRESENT)
        return;
    one->state = MEMBER_GONE;
    one->refused = true;
    fault_set(&one->why, FAULT_RUN, "node %s refused the run: %.*s", one->peer.where.text, (int)size, cause);
}

bool everyone_leaves(const cluster *run) {
    for (int i = 0; i < run->count; i++)
        if (!run->members[i].leaving)
            return false;
    return true;
}

void members_publish(const cluster *run) {
    buffer nodes = {0};
    for (int i = 0; i < run->count; i++)
        if (!run->members[i].joining)
            BUFFER_PUSH(endpoint, &nodes, run->members[i].peer.where);
    if (run->wiring.changed && nodes.size && !nodes.failed)
        run->wiring.changed(run->wiring.context, BUFFER_ITEMS(endpoint, &nodes),
                            (int)BUFFER_COUNT(endpoint, &nodes), run->paused);
    buffer_free(&nodes);
}

void inbox_control(cluster *run, int32_t kind, const void *data, size_t size) {
    bool was_paused = run->paused;
    if (kind == MAIL_PAUSE || kind == MAIL_STEP || kind == MAIL_RESUME)
        run->paused = kind != MAIL_RESUME;
    else if (kind == MAIL_PACE && size == sizeof run->pace)
        memcpy(&run->pace, data, size);
    else if (kind == MAIL_CHECKPOINT)
        run->checkpoint_wished = true;
    else if ((kind == MAIL_STOP || kind == MAIL_SUSPEND) && !run->wish)
        run->wish = kind;
    if (run->paused != was_paused)
        members_publish(run);
    if (run->started)
        hy_actor_send(run->self, run->members[0].actors.conductor, kind, data, size);
}

static void take_exit(cluster *run, const frame *one) {
    exit_notice notice;
    if (!frame_body(one, &notice, sizeof notice))
        return;
    TERMINATE(notice.cause);
    for (member *at = run->members; at < run->members + run->count; at++) {
        if (at->state == MEMBER_IDLE || at->peer.who != notice.worker)
            continue;
        fault cause = {0};
        fault_set(&cause, FAULT_RUN, "node %s: %s", at->peer.where.text, notice.cause);
        if (notice.failed && !run->failure.kind)
            run->failure = cause;
        member_lose(at, cause.text);
    }
}

static void take_frame(cluster *run, const hy_mail *mail) {
    heard_frame heard;
    if (mail->size < sizeof heard)
        return;
    memcpy(&heard, mail->data, sizeof heard);
    heard.frame.size = mail->size - sizeof heard;
    TERMINATE(heard.where.text);
    const frame *one = &heard.frame;
    heard.frame.body = (const char *)mail->data + sizeof heard;
    member *from = member_at(run, &heard.where);
    if (one->kind == FRAME_ORDER) {
        order_answer(run, &heard);
    } else if (one->kind == NOTICE_EXITED) {
        take_exit(run, one);
    } else if (one->kind == NOTICE_LEAVING) {
        for (int i = 0; i < run->count; i++)
            run->members[i].leaving |= run->members[i].peer.who == one->echo;
    } else if (one->kind == FRAME_ANSWER && from && one->echo == from->peer.who) {
        from->peer.server = heard.server;
    } else if (from && heard.turned_away && from->state == MEMBER_CALLED) {
        fault cause = {0};
        fault_set(&cause, FAULT_RUN, "%.*s", (int)one->size, (const char *)one->body);
        member_lose(from, cause.text);
        from->refused = true;
    } else if (from && one->kind == FRAME_REFUSAL && (!one->echo || one->echo == from->peer.who)) {
        member_refuses(from, one->body, one->size);
    }
}

static void take_presence(cluster *run, member *from, const hy_mail *mail) {
    if (from->state != MEMBER_CALLED || mail->size != sizeof from->holdings)
        return;
    memcpy(&from->holdings, mail->data, mail->size);
    from->steward = mail->from;
    from->state = MEMBER_PRESENT;
    hy_actor_monitor(run->self, from->steward);
}

static void take_readiness(member *from, const hy_mail *mail) {
    if (from->state != MEMBER_PRESENT || mail->size != sizeof from->actors)
        return;
    memcpy(&from->actors, mail->data, mail->size);
    TERMINATE(from->actors.error.text);
    if (from->actors.error.kind)
        member_refuses(from, from->actors.error.text, strlen(from->actors.error.text));
    else
        from->state = MEMBER_READY;
}

static void deal_piece(cluster *run, const hy_mail *mail) {
    hy_mail request = *mail;
    buffer bytes = {0};
    if (!run->source.next || run->source.next(run->source.context, run->self, &bytes, &run->failure))
        hy_actor_reply(run->self, &request, bytes.data, bytes.size);
    if (!bytes.size)
        run->source.next = NULL;
    buffer_free(&bytes);
}

static void answer_point(cluster *run, const hy_mail *mail) {
    if (mail->size != sizeof(frame_mark) || !run->started)
        return;
    hy_address keeper = restart_note_point(run, mail->data) ? run->folder_keeper : 0;
    hy_actor_reply(run->self, mail, &keeper, sizeof keeper);
}

static void blame(cluster *run, member *witness, const outcome *end) {
    fault cause = {0};
    member *lost =
        end->lost_node >= 0 && end->lost_node < run->conducting ? &run->members[end->lost_node] : witness;
    fault_set(&cause, FAULT_RUN, "node %s %s %s", lost->peer.where.text,
              lost == witness ? "lost touch with" : "stopped answering",
              lost == witness ? "another" : witness->peer.where.text);
    member_lose(lost, cause.text);
}

/* A failure on any node reaches the lead, which reports it. */
static void take_end(cluster *run, member *from, const hy_mail *mail) {
    const outcome *end = mail->data;
    if (mail->size < sizeof *end || !run->started || (unsigned)end->ending > ENDED_LOST)
        return;
    if (end->ending == ENDED_LOST) {
        blame(run, from, end);
    } else if (from == run->members && !run->reported) {
        if (!(run->reported = malloc(mail->size))) {
            fault_out_of_memory(&run->failure);
            return;
        }
        memcpy(run->reported, end, mail->size);
        TERMINATE(run->reported->error.text);
        size_t figures = (mail->size - sizeof *end) / sizeof(node_figures);
        if (end->nodes < 0 || (size_t)end->nodes > figures)
            run->reported->nodes = (int32_t)figures;
    }
}

static void take_from_worker(cluster *run, member *from, const hy_mail *mail) {
    fault cause = {0};
    switch (mail->kind) {
    case MAIL_PRESENT:
        take_presence(run, from, mail);
        break;
    case MAIL_READY:
        take_readiness(from, mail);
        break;
    case MAIL_NEXT_PIECE:
        deal_piece(run, mail);
        break;
    case MAIL_POINT:
        answer_point(run, mail);
        break;
    case MAIL_POINT_STORED:
        run->folder_cost = clock_now() - run->folder_time;
        break;
    case MAIL_END:
        take_end(run, from, mail);
        break;
    case HY_MAIL_LOST:
    case HY_MAIL_ENDED:
        fault_set(&cause, FAULT_RUN, "node %s stopped answering", from->peer.where.text);
        member_lose(from, cause.text);
        break;
    }
}

void inbox_wait(cluster *run, int64_t timeout) {
    const hy_mail *mail = hy_actor_receive(run->self, HY_MAIL_ANY, timeout);
    if (!mail)
        return;
    member *from = member_of(run, mail->from);
    if (from)
        take_from_worker(run, from, mail);
    else if (address_node(mail->from) != 0)
        return;
    else if (mail->kind == MAIL_HEARD)
        take_frame(run, mail);
    else if (mail->kind == MAIL_ABORT && mail->size == sizeof(fault) && !run->failure.kind)
        memcpy(&run->failure, mail->data, sizeof(fault));
    else if (mail->kind >= MAIL_WANT_FRAME && mail->kind < MAIL_ABORT)
        inbox_control(run, mail->kind, mail->data, mail->size);
}
