/* The messages of the feed, made from a stage. docs/formats.md describes them. */
#pragma once

#include "observer/stage.h"

/* What one watcher has been told. All zeros is a new one. */
typedef struct {
    uint64_t version;
    uint32_t sequence, rewinds;
    int64_t next_row; /* step */
    bool paused, ended;
    double pace;
} news_cursor;

static inline bool news_waiting(const stage *show, const news_cursor *told) {
    return told->version != show->version;
}

/* Adds a list of all the messages that the watcher lacks, which may be none, and moves the cursor. */
void news_pack(buffer *out, const stage *show, news_cursor *told);

/* Each of these adds one message. The frame is of the changes after `since`, or whole if those are not known.
 */
void news_pack_frame(buffer *out, const scene *world, uint32_t since);
void news_pack_rows(buffer *out, const history *past, size_t first, size_t count);
void news_pack_end(buffer *out, const stage_ending *ending);

/* Adds the ids of those born, and those who died, after `since`. One that did both is in neither. */
void news_births(const scene *world, uint32_t since, buffer *ids);
void news_deaths(const scene *world, uint32_t since, buffer *ids);
