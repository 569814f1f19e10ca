/* The people that regions hold and share. people.c also has their part of the model interface. */
#pragma once

#include "coordinator/events/timeline.h"

static inline size_t listing_count(const buffer *list) { return BUFFER_COUNT(listing, list); }
static inline listing *listing_at(const buffer *list, size_t index) {
    return BUFFER_ITEMS(listing, list) + index;
}
/* The place of the first listing that is not before this id and region. */
size_t listing_place(const buffer *list, hy_id id, uint32_t region_rank);

/* Does to the running process's lists what an event about a person says. True if the model is to see it. */
bool people_take(worker *self, const event *news);
/* Fails the turn if the running process, which is dying, has residents. */
void people_check_none(worker *self);
/* Their part of the digest: each one's id, bytes, home and shares. */
uint64_t people_digest(const timeline *line);
