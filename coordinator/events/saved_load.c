#include "agents/id_map.h"
#include "coordinator/events/people.h"
#include "coordinator/events/saved.h"
#include "coordinator/events/saved_format.h"

#include <stdlib.h>

typedef struct {
    timeline *line;
    const char *next, *end;
    fault *error;
} loader;

static bool damaged(fault *error, const char *what) {
    return fault_set(error, FAULT_INPUT, "the checkpoint's events are damaged: %s", what);
}

/* ---- One piece ---- */

static const void *take(loader *in, uint64_t size) {
    if (size > (uint64_t)(in->end - in->next)) {
        damaged(in->error, "an entry is cut short");
        return NULL;
    }
    const char *bytes = in->next;
    in->next += round_to_8(size);
    return bytes;
}

static bool find_rank(loader *in, hy_id id, uint32_t *rank) {
    int64_t found = timeline_rank(in->line, id);
    *rank = (uint32_t)found;
    return found >= 0 || damaged(in->error, "they name an agent that the model does not have");
}

static region *find_region(loader *in, uint32_t rank) {
    region *own = timeline_region(in->line, rank);
    if (!own)
        fault_out_of_memory(in->error);
    return own;
}

static bool load_counters(loader *in) {
    const saved_counters *saved = take(in, sizeof *saved);
    uint32_t rank;
    if (!saved || !find_rank(in, saved->agent, &rank))
        return false;
    if (saved->handled > UINT32_MAX || saved->sent > INT64_MAX ||
        saved->births > (uint64_t)(INT64_MAX / 2 / in->line->count))
        return damaged(in->error, "a counter is too large");
    in->line->processes[rank].vitals.sent = saved->sent;
    in->line->processes[rank].vitals.handled = (uint32_t)saved->handled;
    in->line->counters_loaded++;
    region *own = saved->births ? find_region(in, rank) : NULL;
    if (own)
        own->births = saved->births;
    return own || !saved->births;
}

static person *load_person(loader *in, uint32_t *home) {
    const saved_person *saved = take(in, sizeof *saved);
    const void *bytes = saved ? take(in, saved->size) : NULL;
    if (!bytes || !find_rank(in, saved->home, home))
        return NULL;
    if (saved->id < 0 || saved->size > MAX_PERSON_SIZE) {
        damaged(in->error, "a person's id or size is out of range");
        return NULL;
    }
    person *who = person_new(&in->line->workers->shelf, saved->id, saved->size);
    if (who)
        memcpy(who->bytes, bytes, saved->size);
    else
        fault_out_of_memory(in->error);
    return who;
}

static bool load_resident(loader *in) {
    uint32_t home;
    person *who = load_person(in, &home);
    region *own = who ? find_region(in, home) : NULL;
    return own &&
           (BUFFER_PUSH(listing, &own->residents, {who->id, who, home}) || fault_out_of_memory(in->error));
}

static bool load_share(loader *in) {
    const saved_share *saved = take(in, sizeof *saved);
    uint32_t home, with;
    region *own = saved && find_rank(in, saved->home, &home) && find_rank(in, saved->with, &with)
                      ? find_region(in, home)
                      : NULL;
    return own && (BUFFER_PUSH(listing, &own->shares, {saved->person, NULL, with}) ||
                   fault_out_of_memory(in->error));
}

static bool load_event(loader *in, event_kind kind) {
    const saved_event *saved = take(in, sizeof *saved);
    const void *data = saved ? take(in, saved->size) : NULL;
    uint32_t from, to, home;
    if (!data || !find_rank(in, saved->from, &from) || !find_rank(in, saved->to, &to))
        return false;
    if (!isfinite(saved->time) || signbit(saved->time) || saved->size > MAX_EVENT_SIZE)
        return damaged(in->error, "an event's time or size is out of range");
    person *migrant = kind == EVENT_ARRIVAL ? load_person(in, &home) : NULL;
    if (kind == EVENT_ARRIVAL && (!migrant || home != to))
        return damaged(in->error, "a migrant is bound for two places");
    event *made = shelf_take(&in->line->workers->shelf, sizeof *made + saved->size);
    if (!made)
        return fault_out_of_memory(in->error);
    *made = (event){.at = {saved->time, from, saved->sequence},
                    .subject = migrant,
                    .to = to,
                    .size = (uint32_t)saved->size,
                    .kind = kind};
    memcpy(made->data, data, saved->size);
    return queue_add(&in->line->workers->queue, queue_entry_of(made)) || fault_out_of_memory(in->error);
}

static bool load_entry(loader *in) {
    const uint64_t *kind = take(in, sizeof *kind);
    switch (kind ? *kind : 0) {
    case SAVED_COUNTERS:
        return load_counters(in);
    case SAVED_RESIDENT:
        return load_resident(in);
    case SAVED_SHARE:
        return load_share(in);
    case SAVED_MESSAGE:
        return load_event(in, EVENT_MESSAGE);
    case SAVED_ARRIVAL:
        return load_event(in, EVENT_ARRIVAL);
    default:
        return damaged(in->error, "an entry is of no known kind");
    }
}

bool saved_load(timeline *line, const piece *one, fault *error) {
    loader in = {line, piece_body(one), (const char *)one + one->size, error};
    const uint64_t *version = take(&in, sizeof *version);
    if (!version)
        return false;
    if (*version != SAVED_VERSION)
        return fault_set(
            error, FAULT_INPUT,
            "the checkpoint's events are in format %llu, and this Hyla reads format %d; resume with "
            "the release that wrote them",
            (unsigned long long)*version, SAVED_VERSION);
    for (uint64_t i = 0; i < one->count; i++)
        if (!load_entry(&in))
            return false;
    return in.next == in.end || damaged(error, "bytes follow the last entry");
}

/* ---- The whole ---- */

static int by_id_and_region(const void *left, const void *right) {
    const listing *a = left, *b = right;
    if (a->id != b->id)
        return a->id < b->id ? -1 : 1;
    return (a->region > b->region) - (a->region < b->region);
}

static void sort_listings(buffer *list) {
    if (list->size)
        qsort(list->data, listing_count(list), sizeof(listing), by_id_and_region);
}

/* An id that its maker has yet to give out would come to name two people. */
static bool check_person(const timeline *line, const person *who, id_map *known, fault *error) {
    const region *maker = line->regions[who->id % line->count];
    if (!maker || (uint64_t)(who->id / line->count) >= maker->births || id_map_find(known, who->id))
        return damaged(error, "a person comes twice, or was never made");
    return id_map_put(known, who->id) || fault_out_of_memory(error);
}

static bool restore_share(timeline *line, uint32_t home, size_t index, fault *error) {
    const region *own = line->regions[home];
    listing *share = listing_at(&own->shares, index);
    size_t place = listing_place(&own->residents, share->id, 0);
    if (place == listing_count(&own->residents) || listing_at(&own->residents, place)->id != share->id ||
        share->region == home || (index && !by_id_and_region(share - 1, share)))
        return damaged(error, "a share comes twice, or is not of a resident with another region");
    share->who = listing_at(&own->residents, place)->who;
    region *other = timeline_region(line, share->region);
    return (other && BUFFER_PUSH(listing, &other->guests, {share->id, share->who, home})) ||
           fault_out_of_memory(error);
}

static bool restore_region(timeline *line, uint32_t rank, id_map *known, fault *error) {
    region *own = line->regions[rank];
    if (own->residents.size && !line->processes[rank].vitals.alive)
        return damaged(error, "a dead region has residents");
    sort_listings(&own->residents);
    sort_listings(&own->shares);
    for (size_t i = 0; i < listing_count(&own->residents); i++)
        if (!check_person(line, listing_at(&own->residents, i)->who, known, error))
            return false;
    for (size_t i = 0; i < listing_count(&own->shares); i++)
        if (!restore_share(line, rank, i, error))
            return false;
    return true;
}

static bool check_event(const timeline *line, const event *one, id_map *known, fault *error) {
    if (line->step && one->at.time <= (double)line->step)
        return damaged(error, "an event lies in the past");
    if (one->at.sequence >= line->processes[stamp_sender(one->at)].vitals.sent)
        return damaged(error, "an event was never sent");
    return !one->subject || check_person(line, one->subject, known, error);
}

bool saved_finish(timeline *line, fault *error) {
    id_map known = {0};
    bool ok =
        line->counters_loaded == line->count || damaged(error, "they are not for this number of agents");
    for (uint32_t rank = 0; ok && rank < line->count; rank++)
        ok = !line->regions[rank] || restore_region(line, rank, &known, error);
    for (uint32_t rank = 0; ok && rank < line->count; rank++)
        if (line->regions[rank])
            sort_listings(&line->regions[rank]->guests);
    for (pending_cursor at = {0}; ok && timeline_pending(line, &at);)
        ok = check_event(line, at.event, &known, error);
    id_map_free(&known);
    return ok;
}
