/* The lead's choice of what comes next: steps, a frame, a checkpoint, a pause or the end. */
#include "coordinator/baton.h"

#include "runtime/clock.h"

static void take_outsider(conductor *leader, const hy_mail *mail) {
    if (leader->error.kind || leader->everybody.finishing)
        return;
    leader->lost_outsider = mail->kind == HY_MAIL_LOST;
    if (leader->lost_outsider && mail->size)
        fault_set(&leader->error, FAULT_RUN, "%.*s", (int)mail->size, (const char *)mail->data);
    else
        fault_set(&leader->error, FAULT_RUN, "whoever started or observed the run has gone");
}

static void take_abort(conductor *leader, const hy_mail *mail) {
    const fault *cause =
        mail->size == sizeof *cause ? mail->data : &(fault){FAULT_RUN, "the run was aborted"};
    fault_set(&leader->error, cause->kind == FAULT_INPUT ? FAULT_INPUT : FAULT_RUN, "%.*s",
              (int)sizeof cause->text - 1, cause->text);
}

static void take_wish(requests *asked, const hy_mail *mail) {
    frame_wish wish = {0};
    if (mail->size == sizeof wish)
        memcpy(&wish, mail->data, sizeof wish);
    asked->wish = (frame_wish){wish.whole || (asked->frame && asked->wish.whole), wish.links};
    asked->frame = true;
}

void orders_take_mail(void *context, const hy_mail *mail) {
    conductor *leader = context;
    requests *asked = &leader->asked;
    switch (mail->kind) {
    case MAIL_WANT_FRAME:
        take_wish(asked, mail);
        return;
    case MAIL_PAUSE:
    case MAIL_RESUME:
    case MAIL_STEP:
        asked->paused = mail->kind != MAIL_RESUME;
        asked->single_steps = mail->kind == MAIL_STEP ? asked->single_steps + 1 : 0;
        break;
    case MAIL_PACE:
        if (mail->size == sizeof asked->pace)
            memcpy(&asked->pace, mail->data, sizeof asked->pace);
        asked->next_step_time = 0;
        break;
    case MAIL_CHECKPOINT:
        asked->checkpoint = true;
        break;
    case MAIL_STOP:
        asked->stop = true;
        break;
    case MAIL_SUSPEND:
        asked->suspend = true;
        break;
    case MAIL_ABORT:
        take_abort(leader, mail);
        break;
    case HY_MAIL_ENDED:
    case HY_MAIL_LOST:
        take_outsider(leader, mail);
        break;
    default:
        return;
    }
    asked->fresh = true;
    /* The last checkpoint may have been only a recovery point, which the run folder does not get. */
    if (leader->settings.checkpoint_share > 0 && (mail->kind == MAIL_CHECKPOINT || mail->kind == MAIL_STOP))
        asked->checkpointed_step = -1;
}

static bool keeps_checkpoints(const conductor *leader) {
    return leader->start.keepers[0] || leader->start.keepers[1];
}

/* A checkpoint would make every update that such a run saves. */
static bool leaves_agents_behind(const conductor *leader) {
    const run_settings *settings = &leader->settings;
    return settings->schedule == SCHEDULE_HORIZON && leader->rules->goal != HY_NOBODY &&
           (settings->policy == POLICY_AUTO || settings->policy == POLICY_GOAL);
}

void orders_checkpointed(conductor *leader, int64_t cost) {
    const run_settings *settings = &leader->settings;
    int64_t gap = settings->checkpoint_interval > 0 ? settings->checkpoint_interval : HY_FOREVER;
    if (settings->checkpoint_share > 0 && !leaves_agents_behind(leader)) {
        int64_t affordable = (int64_t)fmin(1e18, fmax(SECOND, (double)cost / settings->checkpoint_share));
        gap = affordable < gap ? affordable : gap;
    }
    leader->asked.next_checkpoint_time = clock_after(keeps_checkpoints(leader) ? gap : HY_FOREVER);
}

void orders_begin(conductor *leader, int64_t start_cost) {
    requests *asked = &leader->asked;
    asked->framed_step = -1;
    asked->checkpointed_step = -1;
    asked->moved_since_frame = true;
    orders_checkpointed(leader, start_cost);
}

/* With frames due at set steps the observer always has a wish in, so others are rationed. */
static bool frame_welcome(const conductor *leader, bool moved) {
    const requests *asked = &leader->asked;
    if (!asked->frame || !leader->start.observer)
        return false;
    if (asked->wish.whole || (asked->wish.links && !asked->framed_links))
        return true;
    return moved && (!leader->settings.frame_every || asked->paused ||
                     clock_now() - asked->framed_time > 100 * MILLISECOND);
}

bool conductor_wanted(conductor *leader) {
    if (!team_poll(leader->team))
        return true;
    const requests *asked = &leader->asked;
    return !leader->team->rank &&
           (asked->fresh || frame_welcome(leader, true) ||
            (asked->next_checkpoint_time != HY_FOREVER && clock_now() >= asked->next_checkpoint_time));
}

static bool on_multiple(int64_t step, int64_t every) { return every > 0 && step % every == 0; }

static bool checkpoint_due(const conductor *leader, engine_progress at, bool finished) {
    const requests *asked = &leader->asked;
    const run_settings *settings = &leader->settings;
    if (!keeps_checkpoints(leader) || at.partial || at.furthest == asked->checkpointed_step)
        return false;
    if (asked->checkpoint || (!finished && (asked->stop || asked->suspend)))
        return true;
    if (finished)
        return settings->checkpoint_every > 0 || settings->checkpoint_interval > 0;
    return (at.step > leader->context.first_step && on_multiple(at.step, settings->checkpoint_every)) ||
           clock_now() >= asked->next_checkpoint_time;
}

static bool frame_due(const conductor *leader, int64_t step, bool ending) {
    int64_t every = leader->settings.frame_every, framed = leader->asked.framed_step;
    return every > 0 && leader->start.observer && step != framed &&
           (framed < 0 || ending || on_multiple(step, every));
}

static int64_t next_halt(const conductor *leader, int64_t step) {
    int64_t until = leader->settings.steps;
    const int64_t periods[] = {leader->start.observer ? leader->settings.frame_every : 0,
                               keeps_checkpoints(leader) ? leader->settings.checkpoint_every : 0};
    for (int i = 0; i < 2; i++)
        if (periods[i] > 0 && periods[i] - step % periods[i] < until - step)
            until = step + (periods[i] - step % periods[i]);
    return until;
}

static void order_frame(conductor *leader, int64_t step, orders *next) {
    requests *asked = &leader->asked;
    next->frame = true;
    next->wish = asked->wish;
    next->wish.links |= leader->settings.frame_every > 0;
    asked->frame = asked->moved_since_frame = false;
    asked->framed_step = step;
    asked->framed_time = clock_now();
    asked->framed_links = next->wish.links;
}

/* Returns how long to wait before any steps. */
static int64_t order_steps(conductor *leader, int64_t step, orders *next) {
    requests *asked = &leader->asked;
    if (asked->paused && !asked->single_steps)
        return HY_FOREVER;
    int64_t now = clock_now();
    bool paced = !asked->paused && asked->pace > 0;
    if (paced && now < asked->next_step_time)
        return asked->next_step_time - now;
    if (paced)
        asked->next_step_time = now + (int64_t)fmin(1e18, SECOND / asked->pace);
    asked->single_steps -= asked->paused;
    next->until = paced || asked->paused ? step + 1 : next_halt(leader, step);
    next->yielding = !paced && !asked->paused;
    return 0;
}

/* Fills in what can be done now. If that is nothing, returns how long to wait. */
static int64_t consider(conductor *leader, engine_progress at, orders *next) {
    requests *asked = &leader->asked;
    bool finished = at.stopped || leader->before.stopped || at.step >= leader->settings.steps;
    bool ending = finished || asked->stop || asked->suspend,
         checkpoint = checkpoint_due(leader, at, finished);
    if (!finished && at.furthest > at.step && (ending || checkpoint)) {
        next->until = at.furthest;
        return 0;
    }
    bool frame = frame_due(leader, at.step, ending);
    if (frame && !asked->frame)
        return HY_FOREVER;
    /* The final frame does not say which node holds each agent, so whoever has watched gets a last live one.
     */
    bool parting = ending && leader->changes && leader->team->size > 1 && asked->moved_since_frame;
    if (frame || parting || frame_welcome(leader, asked->moved_since_frame))
        order_frame(leader, at.step, next);
    asked->checkpoint = false;
    next->checkpoint = checkpoint;
    if (checkpoint)
        asked->checkpointed_step = at.step;
    next->end = ending;
    next->ending = at.stopped || leader->before.stopped ? ENDED_CONDITION
                   : finished                           ? ENDED_STEPS
                   : asked->stop                        ? ENDED_STOPPED
                                                        : ENDED_SUSPENDED;
    int64_t wait = ending ? 0 : order_steps(leader, at.step, next);
    return next->frame || next->checkpoint ? 0 : wait;
}

static void tell_paused(conductor *leader) {
    requests *asked = &leader->asked;
    if (asked->paused != asked->told_paused && leader->start.observer)
        hy_actor_send(leader->team->self, leader->start.observer, MAIL_PAUSED, &asked->paused,
                      sizeof asked->paused);
    asked->told_paused = asked->paused;
}

bool orders_decide(conductor *leader, orders *next) {
    engine_progress at = leader->kind->progress(leader->engine);
    while (team_poll(leader->team)) {
        leader->asked.fresh = false;
        tell_paused(leader);
        int64_t wait = consider(leader, at, next);
        leader->asked.moved_since_frame |= next->until > 0;
        if (!wait)
            return true;
        team_wait(leader->team, wait);
    }
    return false;
}
