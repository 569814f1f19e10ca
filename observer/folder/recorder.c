#include "observer/folder/recorder.h"

#include "observer/feed/news.h"
#include "observer/folder/record.h"

#include <zstd.h>

/* Changes may add up to this many whole frames before another is written, which bounds the cost of seeking.
 */
enum { WHOLES_APART = 8 };

bool recorder_open(recorder *tape, const char *folder, bool resume, fault *error) {
    *tape = (recorder){.compressor = ZSTD_createCCtx()};
    if (!tape->compressor)
        return fault_out_of_memory(error);
    return output_open(&tape->file, folder, RECORDING_NAME, resume ? OUTPUT_CONTINUE : OUTPUT_STREAM, error);
}

void recorder_rewind(recorder *tape) { tape->sequence = 0; }

/* Starts a list of one message. */
static buffer *begin_record(recorder *tape) {
    tape->messages.size = 0;
    buffer_add(&tape->messages, "\x91", 1);
    return &tape->messages;
}

static void end_record(recorder *tape, record_kind kind, int64_t step) {
    record_put(&tape->file.pending, tape->compressor, kind, step, &tape->messages);
}

/* The size of what comes before the frame of `step`. */
static int64_t size_before(recorder *tape, const buffer *places, int64_t step) {
    int64_t size = 0;
    tape->next_row = 0;
    for (size_t at = 0; at < BUFFER_COUNT(record_place, places); at++) {
        const record_place *place = &BUFFER_ITEMS(record_place, places)[at];
        if (place->head.kind == RECORD_END || place->head.step > step ||
            (place->head.step == step && record_is_frame(&place->head)))
            break;
        size = record_end(place);
        if (place->head.kind == RECORD_METRICS)
            tape->next_row = place->head.step + 1;
    }
    return size;
}

static bool find_place(recorder *tape, const stage *show, fault *error) {
    FILE *file = output_reread(&tape->file, error);
    if (!file)
        return false;
    buffer places = {0};
    bool listed = ungetc(getc(file), file) == EOF || record_list(file, &places, error);
    int64_t size = size_before(tape, &places, show->world.step);
    buffer_free(&places);
    fclose(file);
    if (!listed)
        return fault_locate(error, "%s", tape->file.path);
    if (!output_cut(&tape->file, size, error))
        return false;
    if (!size) {
        record_put_signature(&tape->file.pending);
        buffer_add(begin_record(tape), show->description.data, show->description.size);
        end_record(tape, RECORD_SCHEMA, 0);
    }
    return true;
}

static void add_rows(recorder *tape, const history *past, int64_t until) {
    size_t first = history_until(past, tape->next_row - 1), end = history_until(past, until);
    if (end <= first)
        return;
    news_pack_rows(begin_record(tape), past, first, end - first);
    tape->next_row = history_row(past, end - 1)->step + 1;
    end_record(tape, RECORD_METRICS, tape->next_row - 1);
}

bool recorder_add(recorder *tape, const stage *show, fault *error) {
    const scene *world = &show->world;
    if (tape->sequence == world->sequence)
        return true;
    if (!tape->sequence && !find_place(tape, show, error))
        return false;
    add_rows(tape, &show->past, world->step);
    bool whole = scene_needs_whole(world, tape->sequence) || tape->changes > WHOLES_APART * tape->whole;
    news_pack_frame(begin_record(tape), world, whole ? 0 : tape->sequence);
    end_record(tape, whole ? RECORD_WHOLE : RECORD_CHANGES, world->step);
    tape->whole = whole ? tape->messages.size : tape->whole;
    tape->changes = whole ? 0 : tape->changes + tape->messages.size;
    tape->sequence = world->sequence;
    return output_drain(&tape->file, error);
}

bool recorder_close(recorder *tape, const stage *show, fault *error) {
    if (tape->sequence) {
        add_rows(tape, &show->past, INT64_MAX);
        news_pack_end(begin_record(tape), &show->ending);
        end_record(tape, RECORD_END, show->world.step);
    }
    return output_close(&tape->file, error);
}

void recorder_free(recorder *tape) {
    output_abandon(&tape->file);
    ZSTD_freeCCtx(tape->compressor);
    buffer_free(&tape->messages);
}
