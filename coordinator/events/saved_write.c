#include "coordinator/events/people.h"
#include "coordinator/events/saved.h"
#include "coordinator/events/saved_format.h"

enum { PIECE_TARGET = 1 << 18 };

typedef struct {
    const timeline *line;
    piece_writer *writer;
    buffer body;
    uint64_t count;
    bool failed;
} saver;

static void flush(saver *out) {
    if (!out->failed && out->count)
        out->failed = out->body.failed ||
                      !piece_put_whole(out->writer, PIECE_EVENTS, out->count, out->body.data, out->body.size);
    out->body.size = out->count = 0;
}

static void put(saver *out, const void *bytes, size_t size) {
    if (out->failed)
        return;
    buffer_add(&out->body, bytes, size);
    buffer_add(&out->body, &(uint64_t){0}, round_to_8(size) - size);
}

static void begin_entry(saver *out, uint64_t kind) {
    if (out->body.size >= PIECE_TARGET)
        flush(out);
    if (!out->count++)
        put(out, &(uint64_t){SAVED_VERSION}, sizeof(uint64_t));
    put(out, &kind, sizeof kind);
}

static void put_person(saver *out, const person *who, hy_id home) {
    put(out, &(saved_person){who->id, home, who->size}, sizeof(saved_person));
    put(out, who->bytes, who->size);
}

static void put_region(saver *out, const region *one, hy_id id) {
    for (size_t i = 0; i < listing_count(&one->residents); i++) {
        begin_entry(out, SAVED_RESIDENT);
        put_person(out, listing_at(&one->residents, i)->who, id);
    }
    for (size_t i = 0; i < listing_count(&one->shares); i++) {
        const listing *share = listing_at(&one->shares, i);
        begin_entry(out, SAVED_SHARE);
        put(out, &(saved_share){share->id, id, timeline_id(out->line, share->region)}, sizeof(saved_share));
    }
}

static void put_process(saver *out, uint32_t rank) {
    const region *own = out->line->regions[rank];
    vitals counted = out->line->processes[rank].vitals;
    hy_id id = timeline_id(out->line, rank);
    begin_entry(out, SAVED_COUNTERS);
    put(out, &(saved_counters){id, counted.sent, counted.handled, own ? own->births : 0},
        sizeof(saved_counters));
    if (own)
        put_region(out, own, id);
}

/* At a whole step every event with no delay has been handled, so the rest are of generation 0. */
static void put_event(saver *out, const event *one) {
    saved_event head = {one->at.time, timeline_id(out->line, stamp_sender(one->at)),
                        timeline_id(out->line, one->to), one->at.sequence, one->size};
    begin_entry(out, one->kind == EVENT_ARRIVAL ? SAVED_ARRIVAL : SAVED_MESSAGE);
    put(out, &head, sizeof head);
    put(out, one->data, one->size);
    if (one->kind == EVENT_ARRIVAL)
        put_person(out, one->subject, head.to);
}

bool saved_write(const timeline *line, piece_writer *writer) {
    saver out = {.line = line, .writer = writer};
    for (uint32_t rank = 0; rank < line->count; rank++)
        put_process(&out, rank);
    for (pending_cursor at = {0}; timeline_pending(line, &at);)
        put_event(&out, at.event);
    flush(&out);
    if (out.body.failed)
        fault_out_of_memory(line->context->error);
    buffer_free(&out.body);
    return !out.failed;
}
