#include "coordinator/events/history.h"

#include "coordinator/events/notices.h"

enum { BLOCK_SIZE = 1 << 18, KEPT_BLOCKS = 8, SHADOW_GRAIN = 64, LOOK_AHEAD = 8 };

/* How long a worker waits for a person that one of a lower number holds. */
#define DEFERENCE (20 * MICROSECOND)

typedef enum {
    DEED_SENT,
    DEED_BYTES,
    DEED_STATE, /* like DEED_BYTES, with the same change to the shadow */
    DEED_LISTED,
    DEED_UNLISTED,
    DEED_BIRTH,
    DEED_REMOVAL,
    DEED_TOUCH,
    DEED_TALLIES
} deed_kind;

struct deed {
    deed *earlier;
    void *object;
    uint32_t kind;
    uint32_t number; /* of bytes in `saved`, a place in a list, or a worker */
    uint64_t saved[];
};

/* One event's use of one person. Whoever holds the person may undo it. */
struct touch {
    touch *earlier; /* of the same person */
    record *by;
    deed *writes;
    bool undone;
};

typedef struct {
    char *start;
    size_t size;
} block;

static void add_block(worker *self, size_t least) {
    block fresh = {.size = least > BLOCK_SIZE ? least : BLOCK_SIZE};
    buffer *spares = &self->history.spare_blocks;
    if (fresh.size == BLOCK_SIZE && spares->size)
        memcpy(&fresh, spares->data + (spares->size -= sizeof fresh), sizeof fresh);
    else if (!(fresh.start = store_take(&self->line->store, fresh.size)))
        worker_starve(self);
    worker_add(self, &self->history.blocks, &fresh, sizeof fresh);
    self->history.next = fresh.start;
    self->history.end = fresh.start + fresh.size;
}

static inline void *take(worker *self, size_t size) {
    history *past = &self->history;
    size = round_to_8(size);
    if (size > (size_t)(past->end - past->next))
        add_block(self, size);
    past->bytes += size;
    past->next += size;
    return past->next - size;
}

static inline deed *add_deed(worker *self, deed **list, deed_kind kind, void *object, size_t number,
                             size_t room) {
    deed *done = take(self, sizeof *done + room);
    *done = (deed){.earlier = *list, .object = object, .kind = kind, .number = (uint32_t)number};
    return *list = done;
}

static void save_bytes(worker *self, deed **list, deed_kind kind, void *object, const void *bytes,
                       size_t size) {
    memcpy(add_deed(self, list, kind, object, size, size)->saved, bytes, size);
}

static void note(worker *self, deed_kind kind, void *object, size_t number) {
    if (self->running)
        add_deed(self, &self->running->deeds, kind, object, number, 0);
}

void history_note_sent(worker *self, event *sent, int receiver) {
    note(self, DEED_SENT, sent, (size_t)receiver);
}
void history_note_listed(worker *self, buffer *list, size_t index) { note(self, DEED_LISTED, list, index); }
void history_note_birth(worker *self, person *who) { note(self, DEED_BIRTH, who, 0); }

void history_note_bytes(worker *self, void *bytes, size_t size) {
    if (self->running)
        save_bytes(self, &self->running->deeds, DEED_BYTES, bytes, bytes, size);
}

void history_note_unlisted(worker *self, buffer *list, size_t index, listing gone) {
    if (self->running)
        memcpy(add_deed(self, &self->running->deeds, DEED_UNLISTED, list, index, sizeof gone)->saved, &gone,
               sizeof gone);
}

void history_note_removal(worker *self, person *who) {
    if (self->running)
        note(self, DEED_REMOVAL, who, 0);
    else
        worker_add(self, &self->departed, &(departure){who, self->now.time}, sizeof(departure));
}

void history_note_failure(worker *self) {
    self->running->failure = memcpy(take(self, sizeof(fault)), &self->failure, sizeof(fault));
}

/* ---- People ---- */

/* A holder is always running, since a turn never blocks. There is no deadlock: a worker that holds somebody
 * waits without end only for one of a higher number. */
static void hold(worker *self, person *who) {
    int64_t patience = 0;
    for (int holder = 0; !atomic_compare_exchange_weak_explicit(&who->holder, &holder, self->number + 1,
                                                                memory_order_acquire, memory_order_relaxed);
         holder = 0) {
        int64_t now = clock_now();
        patience = patience ? patience : now + DEFERENCE;
        if (now < patience)
            continue;
        if (self->line->starved || (self->held.size && holder && holder <= self->number))
            turn_abandon(&self->turn);
        sched_yield();
    }
}

static void let_go(person *who) { atomic_store_explicit(&who->holder, 0, memory_order_release); }

static touch *undo_latest_touch(person *who) {
    touch *latest = who->latest;
    for (const deed *write = latest->writes; write; write = write->earlier)
        memcpy(write->object, write->saved, write->number);
    latest->undone = true;
    who->latest = latest->earlier;
    return latest;
}

/* The person is put right at once, so nobody waits for the other worker to roll back. */
static void overturn_latest_touch(worker *self, person *who) {
    record *loser = undo_latest_touch(who)->by;
    notice_send(self, loser->worker, (notice){.kind = NOTICE_REDO, .record = loser});
}

void history_claim_person(worker *self, person *who) {
    if (!self->running || atomic_load_explicit(&who->holder, memory_order_relaxed) == self->number + 1)
        return;
    hold(self, who);
    worker_add(self, &self->held, &who, sizeof(person *));
    uint64_t round = self->line->round;
    if (who->round != round)
        who->latest = NULL;
    who->round = round;
    while (who->latest && stamp_before(&self->now, &who->latest->by->at))
        overturn_latest_touch(self, who);
    touch *mine = (touch *)add_deed(self, &self->running->deeds, DEED_TOUCH, who, 0, sizeof *mine)->saved;
    *mine = (touch){.earlier = who->latest, .by = self->running};
    who->latest = mine;
}

void history_note_write(worker *self, person *who, size_t offset, size_t size) {
    if (self->running)
        save_bytes(self, &who->latest->writes, DEED_BYTES, who->bytes + offset, who->bytes + offset, size);
}

static void undo_touch(worker *self, person *who, const touch *mine) {
    hold(self, who);
    if (!mine->undone) {
        while (who->latest != mine)
            overturn_latest_touch(self, who);
        undo_latest_touch(who);
    }
    let_go(who);
}

/* ---- Records ---- */

void history_open(worker *self, event *next) {
    process *agent = &self->line->processes[next->to];
    while (agent->latest && stamp_before(&next->at, &agent->latest->at))
        history_roll_back(self, agent->latest);
    size_t size = timeline_state_size(self->line, agent);
    size_t copied = size <= INLINE_STATE ? INLINE_STATE : size <= COPIED_STATE ? size : 0;
    record *made = take(self, sizeof *made + copied);
    *made = (record){.at = next->at,
                     .worker = self->number,
                     .event = next,
                     .earlier = agent->latest,
                     .vitals = agent->vitals};
    if (size <= INLINE_STATE)
        memcpy(made->state, agent->small_state, INLINE_STATE);
    else if (agent->vitals.alive)
        memcpy(made->state, agent->state, copied);
    worker_add(self, &self->history.records, &made, sizeof(record *));
    self->running = agent->latest = next->handled = made;
}

static void save_changes(worker *self, char *state, size_t size) {
    char *shadow = state + size;
    for (size_t at = 0; at < size; at += SHADOW_GRAIN) {
        size_t length = size - at < SHADOW_GRAIN ? size - at : SHADOW_GRAIN;
        if (length == SHADOW_GRAIN ? !memcmp(state + at, shadow + at, SHADOW_GRAIN)
                                   : !memcmp(state + at, shadow + at, length))
            continue;
        save_bytes(self, &self->running->deeds, DEED_STATE, state + at, shadow + at, length);
        memcpy(shadow + at, state + at, length);
    }
}

void history_close(worker *self) {
    for (size_t i = 0; i < BUFFER_COUNT(person *, &self->held); i++)
        let_go(BUFFER_ITEMS(person *, &self->held)[i]);
    self->held.size = 0;
    process *agent = &self->line->processes[self->rank];
    size_t size = timeline_state_size(self->line, agent);
    if (size > COPIED_STATE && self->running->received)
        save_changes(self, agent->state, size);
    buffer *tallies = &self->turn.pending_tallies;
    if (tallies->size)
        save_bytes(self, &self->running->deeds, DEED_TALLIES, NULL, tallies->data, tallies->size);
    tallies->size = 0;
    self->running = NULL;
}

static void undo_listing(buffer *list, const deed *done) {
    listing *place = BUFFER_ITEMS(listing, list) + done->number;
    size_t after = list->size - done->number * sizeof *place;
    if (done->kind == DEED_LISTED) {
        memmove(place, place + 1, after - sizeof *place);
        list->size -= sizeof *place;
    } else {
        memmove(place + 1, place, after); /* a list never gives up its room */
        memcpy(place, done->saved, sizeof *place);
        list->size += sizeof *place;
    }
}

static void undo_deed(worker *self, const deed *done, size_t state_size) {
    switch (done->kind) {
    case DEED_SENT:
        notice_send(self, (int)done->number, (notice){.kind = NOTICE_CANCEL, .entry.event = done->object});
        break;
    case DEED_STATE:
        memcpy((char *)done->object + state_size, done->saved, done->number);
        /* fall through */
    case DEED_BYTES:
        memcpy(done->object, done->saved, done->number);
        break;
    case DEED_LISTED:
    case DEED_UNLISTED:
        undo_listing(done->object, done);
        break;
    case DEED_BIRTH:
        worker_add(self, &self->unborn, &done->object, sizeof(person *));
        break;
    case DEED_TOUCH:
        undo_touch(self, done->object, (const touch *)done->saved);
        break;
    }
}

static void undo_latest(worker *self, process *agent) {
    record *latest = agent->latest;
    size_t size = timeline_state_size(self->line, agent);
    for (const deed *done = latest->deeds; done; done = done->earlier)
        undo_deed(self, done, size);
    if (size <= COPIED_STATE && latest->received)
        memcpy(agent->state, latest->state, size);
    agent->vitals = latest->vitals;
    agent->latest = latest->earlier;
    latest->undone = true;
    latest->event->handled = NULL;
    self->undone++;
    self->counts.rolled_back += latest->received;
    worker_enqueue(self, queue_entry_of(latest->event));
}

void history_roll_back(worker *self, record *first) {
    while (!first->undone)
        undo_latest(self, &self->line->processes[first->event->to]);
}

void history_trim(worker *self) {
    for (size_t i = BUFFER_COUNT(record *, &self->history.records); i--;) {
        record *one = BUFFER_ITEMS(record *, &self->history.records)[i];
        if (stamp_before(&self->limit, &one->at))
            history_roll_back(self, one);
    }
}

static void commit_deeds(worker *self, const record *one) {
    for (const deed *done = one->deeds; done; done = done->earlier)
        if (done->kind == DEED_REMOVAL)
            worker_add(self, &self->departed, &(departure){done->object, one->at.time}, sizeof(departure));
        else if (done->kind == DEED_TALLIES)
            worker_add(self, &self->turn.pending_tallies, done->saved, done->number);
}

static void commit(worker *self, const record *one) {
    self->counts.committed += one->received;
    self->counts.dropped += one->dropped;
    self->stopping |= one->stopping;
    if (one->failure) { /* a failure cuts the round, so at most one stands */
        self->failed = true;
        self->failure = *one->failure;
    }
    commit_deeds(self, one);
    self->line->processes[one->event->to].latest = NULL;
    shelf_give(&self->shelf, one->event, event_span(one->event));
}

/* The first few stay with the worker, in whose cache they are. */
static void release_blocks(worker *self) {
    history *past = &self->history;
    for (size_t i = BUFFER_COUNT(block, &past->blocks); i--;) {
        block used = BUFFER_ITEMS(block, &past->blocks)[i];
        if (i < KEPT_BLOCKS && used.size == BLOCK_SIZE)
            worker_add(self, &past->spare_blocks, &used, sizeof used);
        else
            store_give(&self->line->store, used.start, used.size);
    }
    past->blocks.size = 0;
    past->next = past->end = NULL;
}

void history_commit(worker *self) {
    record **records = BUFFER_ITEMS(record *, &self->history.records);
    for (size_t i = 0, count = BUFFER_COUNT(record *, &self->history.records); i < count; i++) {
        if (i + LOOK_AHEAD < count)
            __builtin_prefetch(records[i + LOOK_AHEAD]->event);
        if (!records[i]->undone)
            commit(self, records[i]);
    }
    self->history.records.size = 0;
    turn_keep_tallies(&self->turn);
    release_blocks(self);
}
