#include "coordinator/events/people.h"

#include "agents/random.h"
#include "coordinator/events/handling.h"
#include "coordinator/events/history.h"

#include <xxhash.h>

enum { FETCHED_AHEAD = 4 };

/* ---- Lists ---- */

size_t listing_place(const buffer *list, hy_id id, uint32_t region_rank) {
    size_t low = 0, high = listing_count(list);
    while (low < high) {
        size_t middle = (low + high) / 2;
        const listing *one = listing_at(list, middle);
        if (one->id < id || (one->id == id && one->region < region_rank))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The first listing of this person at this region or a later one, or NULL. */
static listing *listing_from(const buffer *list, hy_id id, uint32_t region_rank) {
    size_t place = listing_place(list, id, region_rank);
    return place < listing_count(list) && listing_at(list, place)->id == id ? listing_at(list, place) : NULL;
}

static listing *listing_exactly(const buffer *list, hy_id id, uint32_t region_rank) {
    listing *found = listing_from(list, id, region_rank);
    return found && found->region == region_rank ? found : NULL;
}

static void enlist(worker *self, buffer *list, person *who, uint32_t region_rank) {
    size_t place = listing_place(list, who->id, region_rank), after = listing_count(list) - place;
    if (!buffer_extend(list, sizeof(listing)))
        worker_starve(self);
    memmove(listing_at(list, place + 1), listing_at(list, place), after * sizeof(listing));
    *listing_at(list, place) = (listing){who->id, who, region_rank};
    history_note_listed(self, list, place);
    self->recent = NULL;
}

static void unlist(worker *self, buffer *list, const listing *one) {
    listing gone = *one;
    size_t place = (size_t)(one - listing_at(list, 0));
    list->size -= sizeof gone;
    memmove(listing_at(list, place), one + 1, (listing_count(list) - place) * sizeof gone);
    history_note_unlisted(self, list, place, gone);
    self->recent = NULL;
}

static region *own_region(worker *self) {
    region *own = timeline_region(self->line, self->rank);
    if (!own)
        worker_starve(self);
    return own;
}

bool people_take(worker *self, const event *news) {
    region *own = own_region(self);
    uint32_t from = stamp_sender(news->at);
    if (news->kind == EVENT_ARRIVAL) {
        if (!self->line->processes[self->rank].vitals.alive)
            turn_fail(&self->turn, "person %lld has migrated to this region, which is dead",
                      (long long)news->subject->id);
        enlist(self, &own->residents, news->subject, self->rank);
    } else if (news->kind == EVENT_SHARE) {
        enlist(self, &own->guests, news->subject, from);
    } else {
        /* It is missing only if this event is about to be cancelled. */
        const listing *guest = listing_exactly(&own->guests, news->subject->id, from);
        if (guest)
            unlist(self, &own->guests, guest);
    }
    return news->kind == EVENT_ARRIVAL;
}

void people_check_none(worker *self) {
    const region *own = self->line->regions[self->rank];
    if (own && own->residents.size)
        turn_fail(&self->turn,
                  "a region cannot die with %zu residents; first use hy_migrate or hy_person_remove",
                  listing_count(&own->residents));
}

static uint64_t digest_person(const person *who, uint64_t home) {
    return XXH3_64bits_withSeed(who->bytes, who->size, scramble(scramble((uint64_t)who->id) + home));
}

static uint64_t digest_region(const timeline *line, const region *one, hy_id id) {
    uint64_t digest = 0;
    for (size_t i = 0; i < listing_count(&one->residents); i++)
        digest += digest_person(listing_at(&one->residents, i)->who, (uint64_t)id);
    for (size_t i = 0; i < listing_count(&one->shares); i++) {
        const listing *share = listing_at(&one->shares, i);
        digest += scramble(scramble(~(uint64_t)share->id) + (uint64_t)timeline_id(line, share->region));
    }
    return digest;
}

uint64_t people_digest(const timeline *line) {
    uint64_t digest = 0;
    for (uint32_t rank = 0; rank < line->count; rank++)
        if (line->regions[rank])
            digest += digest_region(line, line->regions[rank], timeline_id(line, rank));
    for (pending_cursor at = {0}; timeline_pending(line, &at);)
        if (at.event->kind == EVENT_ARRIVAL)
            digest += digest_person(at.event->subject, ~(uint64_t)timeline_id(line, at.event->to));
    return digest;
}

/* ---- The model interface ---- */

hy_id hy_person_new(hy_agent *self, size_t size) {
    worker *runner = handling_worker(self, __func__);
    if (size > MAX_PERSON_SIZE)
        turn_fail(&runner->turn, "hy_person_new: a person has at most 16 MB, not %zu bytes", size);
    region *own = own_region(runner);
    if (own->births >= (uint64_t)(INT64_MAX / runner->line->count))
        turn_fail(&runner->turn, "hy_person_new: this region has run out of ids");
    history_note_bytes(runner, &own->births, sizeof own->births);
    person *who =
        person_new(&runner->shelf, (hy_id)(own->births++ * runner->line->count + runner->rank), size);
    if (!who)
        worker_starve(runner);
    history_note_birth(runner, who);
    enlist(runner, &own->residents, who, runner->rank);
    return who->id;
}

int64_t hy_resident_count(hy_agent *self) {
    return (int64_t)listing_count(&own_region(handling_worker(self, __func__))->residents);
}

int64_t hy_guest_count(hy_agent *self) {
    return (int64_t)listing_count(&own_region(handling_worker(self, __func__))->guests);
}

static hy_id pick(worker *self, const buffer *list, int64_t index, const char *call) {
    if ((uint64_t)index >= listing_count(list))
        turn_fail(&self->turn, "%s: there is no index %lld among %zu", call, (long long)index,
                  listing_count(list));
    self->recent = listing_at(list, (size_t)index);
    /* Models mostly scan a list, and its people lie far apart in memory. */
    for (size_t next = (size_t)index + 1; next <= (size_t)index + FETCHED_AHEAD && next < listing_count(list);
         next++)
        __builtin_prefetch(listing_at(list, next)->who);
    return self->recent->id;
}

hy_id hy_resident(hy_agent *self, int64_t index) {
    worker *runner = handling_worker(self, __func__);
    return pick(runner, &own_region(runner)->residents, index, __func__);
}

hy_id hy_guest(hy_agent *self, int64_t index) {
    worker *runner = handling_worker(self, __func__);
    return pick(runner, &own_region(runner)->guests, index, __func__);
}

/* For an instant a newcomer may be a guest still, so residents come first. */
static const listing *look_up(worker *self, hy_id id) {
    if (self->recent && self->recent->id == id && self->recent->region == self->rank)
        return self->recent;
    const region *own = own_region(self);
    const listing *found = listing_from(&own->residents, id, 0);
    return self->recent = found ? found : listing_from(&own->guests, id, 0);
}

hy_id hy_person_home(hy_agent *self, hy_id id) {
    worker *runner = handling_worker(self, __func__);
    const listing *found = look_up(runner, id);
    return found ? timeline_id(runner->line, found->region) : HY_NOBODY;
}

static person *reach(worker *self, hy_id id, const char *call) {
    const listing *found = look_up(self, id);
    if (!found)
        turn_fail(&self->turn, "%s: person %lld is neither a resident nor a guest here", call, (long long)id);
    if (found->region != self->rank)
        worker_sample(self, (sample){.from = self->rank, .to = found->region, .kind = SAMPLE_ACCESS});
    history_claim_person(self, found->who);
    return found->who;
}

size_t hy_person_size(hy_agent *self, hy_id id) {
    return reach(handling_worker(self, __func__), id, __func__)->size;
}

const void *hy_person_read(hy_agent *self, hy_id id) {
    return reach(handling_worker(self, __func__), id, __func__)->bytes;
}

void hy_person_write(hy_agent *self, hy_id id, size_t offset, const void *data, size_t size) {
    worker *runner = handling_worker(self, __func__);
    person *who = reach(runner, id, __func__);
    if (offset > who->size || size > who->size - offset || (size && !data))
        turn_fail(&runner->turn, "hy_person_write: cannot put %zu bytes%s at %zu in person %lld, who has %u",
                  size, data ? "" : " from NULL", offset, (long long)id, who->size);
    history_note_write(runner, who, offset, size);
    if (size)
        memmove(who->bytes + offset, data, size);
}

static const listing *resident(worker *self, hy_id id, const char *call) {
    const listing *found = look_up(self, id);
    if (!found || found->region != self->rank)
        turn_fail(&self->turn, "%s: person %lld does not live here", call, (long long)id);
    return found;
}

void hy_share(hy_agent *self, hy_id id, hy_id with) {
    worker *runner = handling_worker(self, __func__);
    person *who = resident(runner, id, __func__)->who;
    uint32_t to = handling_rank(runner, with, __func__);
    buffer *shares = &own_region(runner)->shares;
    if (to == runner->rank || listing_exactly(shares, id, to))
        return;
    enlist(runner, shares, who, to);
    handling_send(runner, &(event_order){.kind = EVENT_SHARE, .to = to, .subject = who}, __func__);
}

static void end_share(worker *self, const listing *share, const char *call) {
    handling_send(self, &(event_order){.kind = EVENT_UNSHARE, .to = share->region, .subject = share->who},
                  call);
    unlist(self, &own_region(self)->shares, share);
}

void hy_unshare(hy_agent *self, hy_id id, hy_id with) {
    worker *runner = handling_worker(self, __func__);
    resident(runner, id, __func__);
    const listing *share =
        listing_exactly(&own_region(runner)->shares, id, handling_rank(runner, with, __func__));
    if (share)
        end_share(runner, share, __func__);
}

static person *leave(worker *self, hy_id id, const char *call) {
    region *own = own_region(self);
    const listing *leaving = resident(self, id, call);
    person *who = leaving->who;
    unlist(self, &own->residents, leaving);
    for (const listing *share; (share = listing_from(&own->shares, id, 0));)
        end_share(self, share, call);
    return who;
}

void hy_migrate(hy_agent *self, hy_id id, hy_id to, double delay, const void *data, size_t size) {
    worker *runner = handling_worker(self, __func__);
    uint32_t rank = handling_rank(runner, to, __func__);
    person *who = leave(runner, id, __func__);
    handling_send(runner, &(event_order){EVENT_ARRIVAL, rank, delay, who, data, size}, __func__);
}

void hy_person_remove(hy_agent *self, hy_id id) {
    worker *runner = handling_worker(self, __func__);
    history_note_removal(runner, leave(runner, id, __func__));
}
