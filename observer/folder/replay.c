#include "observer/folder/replay.h"

#include "observer/folder/record.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>

static size_t record_count(const replay *tape) { return BUFFER_COUNT(record_place, &tape->places); }

static const record_head *head_of(const replay *tape, size_t index) {
    return &BUFFER_ITEMS(record_place, &tape->places)[index].head;
}

static bool fetch(replay *tape, size_t index, fault *error) {
    return record_get(tape->file, &BUFFER_ITEMS(record_place, &tape->places)[index], &tape->messages, error);
}

static bool take(replay *tape, size_t index, fault *error) {
    return (fetch(tape, index, error) &&
            mirror_take(tape->copy, tape->messages.data, tape->messages.size, error)) ||
           fault_locate(error, "%s", tape->path);
}

static bool open_file(replay *tape, const char *path, fault *error) {
    struct stat status;
    bool folder = stat(path, &status) == 0 && S_ISDIR(status.st_mode);
    if (asprintf(&tape->path, "%s%s", path, folder ? "/" RECORDING_NAME : "") < 0) {
        tape->path = NULL;
        return fault_out_of_memory(error);
    }
    if (stat(tape->path, &status) == 0 && !S_ISREG(status.st_mode))
        return fault_set(error, FAULT_INPUT,
                         "%s is not a recording; give a run folder, a run or a feed's address", tape->path);
    if ((tape->file = fopen(tape->path, "rbe")))
        return true;
    if (folder && errno == ENOENT)
        return fault_set(error, FAULT_INPUT,
                         "%s holds no recording; run with --set output.record=true to make one", path);
    return fault_set(error, FAULT_INPUT, "cannot read %s: %s", tape->path, strerror(errno));
}

bool replay_open(replay *tape, const char *path, mirror *copy, fault *error) {
    *tape = (replay){.copy = copy, .next = 1};
    if (!open_file(tape, path, error))
        return false;
    if (!record_list(tape->file, &tape->places, error))
        return fault_locate(error, "%s", tape->path);
    /* A machine that lost power may have kept the length of the last record, and not its bytes. */
    if (record_count(tape) > 1 && !fetch(tape, record_count(tape) - 1, &(fault){0}))
        tape->places.size -= sizeof(record_place);
    size_t first = 0;
    while (first < record_count(tape) && !record_is_frame(head_of(tape, first)))
        first++;
    if (first == record_count(tape))
        return fault_set(error, FAULT_INPUT, "%s ends before its first whole frame", tape->path);
    copy->show.replay = true;
    copy->show.first_step = head_of(tape, first)->step;
    return take(tape, 0, error);
}

static void note_cut(replay *tape) {
    stage_ending *ending = &tape->copy->show.ending;
    if (!ending->how[0])
        strcpy(ending->how, "cut short");
}

bool replay_next(replay *tape, fault *error) {
    if (tape->next < record_count(tape))
        return take(tape, tape->next++, error);
    note_cut(tape);
    return true;
}

static void find_last_step(replay *tape) {
    for (size_t at = 0; at < record_count(tape); at++)
        if (record_is_frame(head_of(tape, at)))
            tape->copy->show.last_step = head_of(tape, at)->step;
}

static void give_up_at(replay *tape, size_t index, const fault *cause) {
    stage_ending *ending = &tape->copy->show.ending;
    tape->places.size = index * sizeof(record_place);
    *ending = (stage_ending){.how = "cut short"};
    memcpy(ending->error, cause->text, sizeof ending->error);
    find_last_step(tape);
}

/* Shows the frame of the record `last`, from the whole frame before it unless the present one is nearer. */
static void show_record(replay *tape, size_t last) {
    size_t at = last;
    while (at > 1 && at != tape->next && head_of(tape, at)->kind != RECORD_WHOLE)
        at--;
    fault error = {0};
    stage_lock(&tape->copy->show);
    for (; at <= last && at < record_count(tape); at++)
        if (record_is_frame(head_of(tape, at)) && !take(tape, at, &error))
            give_up_at(tape, at, &error);
    tape->next = at;
    stage_announce(&tape->copy->show);
}

bool replay_advance(replay *tape) {
    size_t at = tape->next;
    while (at < record_count(tape) && !record_is_frame(head_of(tape, at)))
        at++;
    if (at >= record_count(tape))
        return false;
    show_record(tape, at);
    return true;
}

void replay_seek(replay *tape, int64_t step) {
    size_t best = 0;
    for (size_t at = 1; at < record_count(tape) && (!best || head_of(tape, at)->step <= step); at++)
        if (record_is_frame(head_of(tape, at)))
            best = at;
    if (best && best + 1 != tape->next)
        show_record(tape, best);
}

bool replay_survey(replay *tape, fault *error) {
    fault damage = {0};
    for (size_t at = 1; at < record_count(tape); at++)
        if (!record_is_frame(head_of(tape, at)) && !take(tape, at, &damage))
            give_up_at(tape, at, &damage);
    note_cut(tape);
    find_last_step(tape);
    replay_advance(tape);
    return tape->copy->show.world.sequence ||
           fault_set(error, FAULT_INPUT, "%s", tape->copy->show.ending.error);
}

void replay_close(replay *tape) {
    if (tape->file)
        fclose(tape->file);
    free(tape->path);
    buffer_free(&tape->places);
    buffer_free(&tape->messages);
}
