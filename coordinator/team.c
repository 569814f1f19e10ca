#include "coordinator/parcel.h"

#include "runtime/clock.h"

enum { MAIL_PARCEL = 150, MAIL_MEMBER_FAILED };

/* Comes last in the mail, so that a large buffer is sent without being shifted. */
typedef struct {
    uint64_t round;
    int32_t from, kind;
} label;

typedef struct {
    label label;
    buffer bytes;
} parcel;

typedef struct {
    int32_t lost;
    fault error;
} failure;

static bool sound(const team *all) { return all->error->kind == FAULT_NONE; }

/* Only those that this member deals with, or a large team would have a monitor for every pair. */
static void monitor(team *all, int rank) {
    uint64_t bit = UINT64_C(1) << rank % 64;
    if (rank != all->rank && !(all->monitored[rank / 64] & bit) &&
        !hy_actor_monitor(all->self, all->members[rank]))
        fault_out_of_memory(all->error);
    all->monitored[rank / 64] |= bit;
}

static uint64_t round_of(const team *all, parcel_kind kind) { return kind >= PARCEL_DATA ? all->round : 0; }

bool parcel_send(team *all, int rank, parcel_kind kind, buffer *bytes) {
    monitor(all, rank);
    BUFFER_PUSH(label, bytes, {round_of(all, kind), all->rank, kind});
    if (bytes->failed || !hy_actor_send(all->self, all->members[rank], MAIL_PARCEL, bytes->data, bytes->size))
        fault_out_of_memory(all->error);
    all->figures.messages += rank != all->rank;
    all->figures.bytes += rank != all->rank ? (int64_t)bytes->size : 0;
    bytes->size = 0;
    return sound(all);
}

static void take_parcel(team *all, const hy_mail *mail) {
    parcel one = {0};
    if (mail->size < sizeof one.label)
        return;
    size_t size = mail->size - sizeof one.label;
    memcpy(&one.label, (const char *)mail->data + size, sizeof one.label);
    buffer *queue = one.label.kind == PARCEL_NOTE ? &all->notes : &all->parcels;
    if (!buffer_add(&one.bytes, mail->data, size) || !buffer_add(queue, &one, sizeof one)) {
        buffer_free(&one.bytes);
        fault_out_of_memory(all->error);
    }
}

static int rank_of(const team *all, hy_address address) {
    for (int rank = 0; rank < all->size; rank++)
        if (all->members[rank] == address)
            return rank;
    return -1;
}

static void take_failure(team *all, const hy_mail *mail) {
    const failure *news = mail->data;
    if (mail->size != sizeof *news || !sound(all))
        return;
    fault_set(all->error, news->error.kind == FAULT_INPUT ? FAULT_INPUT : FAULT_RUN, "%.*s",
              (int)sizeof news->error.text - 1, news->error.text);
    all->lost = news->lost;
}

static void take_absence(team *all, int rank, const hy_mail *mail) {
    if (!sound(all) || (all->finishing && mail->kind == HY_MAIL_ENDED))
        return;
    all->lost = rank;
    if (mail->kind == HY_MAIL_LOST && mail->size)
        fault_set(all->error, FAULT_RUN, "%.*s", (int)mail->size, (const char *)mail->data);
    else
        fault_set(all->error, FAULT_RUN, "node %d left the run", rank);
}

void team_take(team *all, const hy_mail *mail) {
    int absent = mail->kind == HY_MAIL_LOST || mail->kind == HY_MAIL_ENDED ? rank_of(all, mail->from) : -1;
    if (mail->kind == MAIL_PARCEL && all->size != 1)
        take_parcel(all, mail);
    else if (mail->kind == MAIL_MEMBER_FAILED && all->size != 1)
        take_failure(all, mail);
    else if (absent >= 0)
        take_absence(all, absent, mail);
    else
        all->other_mail(all->context, mail);
}

bool team_poll(team *all) {
    for (const hy_mail *mail; sound(all) && (mail = hy_actor_receive(all->self, HY_MAIL_ANY, 0));)
        team_take(all, mail);
    return sound(all);
}

bool team_wait(team *all, int64_t timeout) {
    const hy_mail *mail = sound(all) ? hy_actor_receive(all->self, HY_MAIL_ANY, timeout) : NULL;
    if (mail)
        team_take(all, mail);
    return sound(all);
}

static void wait_blocked(team *all, int64_t timeout) {
    int64_t began = clock_now();
    team_wait(all, timeout);
    all->figures.blocked_seconds += (double)(clock_now() - began) / SECOND;
}

int parcel_await(team *all, int rank, parcel_kind kind, buffer *bytes) {
    if (rank != ANY_RANK)
        monitor(all, rank);
    for (size_t next = 0; sound(all); wait_blocked(all, HY_FOREVER))
        for (size_t count = BUFFER_COUNT(parcel, &all->parcels); next < count; next++) {
            parcel *one = BUFFER_ITEMS(parcel, &all->parcels) + next;
            int from = one->label.from;
            if (one->label.kind != (int32_t)kind || one->label.round != round_of(all, kind) || from < 0 ||
                from >= all->size || (rank != ANY_RANK && from != rank))
                continue;
            buffer_free(bytes);
            *bytes = one->bytes;
            memmove(one, one + 1, (count - next - 1) * sizeof *one);
            all->parcels.size -= sizeof *one;
            return from;
        }
    return -1;
}

static bool send_copy(team *all, int rank, parcel_kind kind, const void *data, size_t size) {
    buffer bytes = {0};
    buffer_reserve(&bytes, size + sizeof(label));
    buffer_add(&bytes, data, size);
    bool sent = parcel_send(all, rank, kind, &bytes);
    buffer_free(&bytes);
    return sent;
}

bool team_pass(team *all, int rank, const void *data, size_t size) {
    return send_copy(all, rank, PARCEL_PASSED, data, size);
}
bool team_fetch(team *all, int rank, buffer *bytes) {
    return parcel_await(all, rank, PARCEL_PASSED, bytes) >= 0;
}
bool team_send(team *all, int rank, const void *data, size_t size) {
    return send_copy(all, rank, PARCEL_NOTE, data, size);
}

bool team_receive(team *all, int64_t timeout, team_note *note) {
    if (all->notes_read == BUFFER_COUNT(parcel, &all->notes)) {
        all->notes_read = all->notes.size = 0;
        if (timeout > 0)
            wait_blocked(all, timeout);
        else
            team_poll(all);
    }
    if (!sound(all) || all->notes_read == BUFFER_COUNT(parcel, &all->notes))
        return false;
    const parcel *one = BUFFER_ITEMS(parcel, &all->notes) + all->notes_read++;
    buffer_free(&all->current);
    all->current = one->bytes;
    *note = (team_note){one->label.from, one->bytes.data, one->bytes.size};
    return true;
}

bool team_join(team *all) {
    for (int rank = 0; rank < (all->rank ? 1 : all->size); rank++)
        monitor(all, rank);
    return sound(all);
}

static void free_parcels(buffer *queue, size_t first) {
    for (size_t i = first; i < BUFFER_COUNT(parcel, queue); i++)
        buffer_free(&BUFFER_ITEMS(parcel, queue)[i].bytes);
    buffer_free(queue);
}

void team_tell_failure(team *all) {
    failure news = {all->lost, *all->error};
    /* Everybody tells everybody, so that each hears the cause from a member before it hears of that one's
     * end. */
    for (int rank = 0; !sound(all) && rank < all->size; rank++)
        if (rank != all->rank && rank != all->lost)
            hy_actor_send(all->self, all->members[rank], MAIL_MEMBER_FAILED, &news, sizeof news);
}

void team_release(team *all) {
    free_parcels(&all->parcels, 0);
    free_parcels(&all->notes, all->notes_read);
    buffer_free(&all->current);
    all->notes_read = 0;
}
