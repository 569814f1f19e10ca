#include "coordinator/events/notices.h"

#include "coordinator/events/history.h"

enum { MAIL_WAKE_WORKER = 190 };

/* Parking and waking cost about this much, so a shorter wait is cheaper spent spinning. */
#define SPIN (30 * MICROSECOND)

static bool spin_until(const worker *self, bool (*ready)(const worker *self)) {
    for (int64_t end = clock_now() + SPIN; !ready(self); spin_once())
        if (self->line->crowded || clock_now() > end)
            return false;
    return true;
}

void worker_await(worker *self, bool (*ready)(const worker *self)) {
    while (!spin_until(self, ready)) {
        self->box.parked = true;
        /* Whoever clears the flag owes the mail. The time-out covers mail lost for want of memory. */
        if (!ready(self) || !atomic_exchange(&self->box.parked, false))
            while (!hy_actor_receive(self->actor, MAIL_WAKE_WORKER, SECOND) && self->box.parked)
                continue;
    }
}

void worker_wake(worker *self, worker *other) {
    if (other->box.parked && atomic_exchange(&other->box.parked, false))
        hy_actor_send(self->actor, other->address, MAIL_WAKE_WORKER, NULL, 0);
}

void worker_wake_all(worker *self, int count) {
    for (int i = 0; i < count; i++)
        worker_wake(self, &self->line->workers[i]);
}

static void lower_limit(worker *self, stamp limit) {
    if (stamp_before(&limit, &self->limit)) {
        self->limit = limit;
        history_trim(self);
    }
}

static void obey(worker *self, const notice *news) {
    switch (news->kind) {
    case NOTICE_EVENT:
        __builtin_prefetch(news->entry.event, 1);
        worker_enqueue(self, news->entry);
        break;
    case NOTICE_CANCEL:
        if (news->entry.event->handled)
            history_roll_back(self, news->entry.event->handled);
        news->entry.event->cancelled = true;
        break;
    case NOTICE_REDO:
        history_roll_back(self, news->record);
        break;
    case NOTICE_CUT:
        lower_limit(self, news->limit);
        break;
    }
}

static void swap(buffer *a, buffer *b) {
    buffer old = *a;
    *a = *b;
    *b = old;
}

static void obey_all(worker *self) {
    for (size_t i = 0; i < BUFFER_COUNT(notice, &self->reading); i++)
        obey(self, &BUFFER_ITEMS(notice, &self->reading)[i]);
    self->reading.size = 0;
}

void notices_read(worker *self) {
    if (atomic_load_explicit(&self->box.filled, memory_order_relaxed)) {
        spin_lock(&self->box.lock);
        swap(&self->reading, &self->box.notices);
        atomic_store_explicit(&self->box.filled, false, memory_order_relaxed);
        spin_unlock(&self->box.lock);
        obey_all(self);
    }
    while (self->outboxes[self->number].size) {
        swap(&self->reading, &self->outboxes[self->number]);
        obey_all(self);
    }
}

/* The sender, who is active itself, makes the receiver so. Hence `active` is 0 only when nothing is in
 * flight. */
static void deliver(worker *self, worker *other, buffer *notices) {
    letterbox *box = &other->box;
    spin_lock(&box->lock);
    bool added = buffer_add(&box->notices, notices->data, notices->size);
    if (!box->active)
        self->line->active++;
    box->active = true;
    box->filled = true;
    spin_unlock(&box->lock);
    notices->size = 0;
    if (!added)
        worker_starve(self);
    worker_wake(self, other);
}

void notices_flush(worker *self) {
    for (int i = 0; i < self->line->bound_count; i++)
        if (i != self->number && self->outboxes[i].size)
            deliver(self, &self->line->workers[i], &self->outboxes[i]);
}

void notices_cut(worker *self) {
    self->undone = 0;
    for (int i = 0; i < self->line->bound_count; i++)
        notice_send(self, i, (notice){.kind = NOTICE_CUT, .limit = self->now});
}

static bool news_or_end(const worker *self) {
    return self->box.filled || !self->line->active || self->line->starved;
}

bool notices_await(worker *self) {
    spin_lock(&self->box.lock);
    bool active = self->box.active = self->box.notices.size != 0;
    spin_unlock(&self->box.lock);
    if (active)
        return true;
    if (--self->line->active == 0)
        worker_wake_all(self, self->line->bound_count);
    worker_await(self, news_or_end);
    return self->box.filled;
}
