/* Agents' links. The first ones are packed into a slab for each type; a list that grows moves out of it. */
#include "coordinator/habitat/habitat.h"

#include "agents/keyed_sort.h"

#include <stdlib.h>

/* Numbers to an item. */
static size_t stride_of(const habitat *home) { return home->rules->weighted ? 2 : 1; }

const agent_link *habitat_links(const habitat *home, const herd *kind, size_t slot, buffer *room,
                                size_t *count) {
    const link_list *list = kind->links ? kind->links[slot] : NULL;
    *count = list ? list->count : 0;
    if (!*count || home->rules->weighted)
        return list ? (const agent_link *)(const void *)list->items : NULL;
    room->size = 0;
    agent_link *links = buffer_extend(room, *count * sizeof *links);
    *count = links ? *count : 0;
    for (size_t i = 0; i < *count; i++)
        links[i] = (agent_link){list->items[i], 1};
    return links;
}

/* Where the link is, or would go. */
static size_t place_of(const link_list *list, size_t stride, hy_id other) {
    size_t low = 0;
    for (size_t high = list ? list->count : 0; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (list->items[middle * stride] < other)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static link_list *with_room(link_list *list, size_t stride) {
    size_t count = list ? list->count : 0, room = count + count / 2 + 2;
    if (list && list->room > count)
        return list;
    link_list *larger = room <= UINT32_MAX ? malloc(sizeof *larger + room * stride * sizeof(int64_t)) : NULL;
    if (!larger)
        return NULL;
    *larger = (link_list){(uint32_t)count, (uint32_t)room};
    if (list)
        memcpy(larger->items, list->items, count * stride * sizeof(int64_t));
    if (list && list->room)
        free(list);
    return larger;
}

void hand_link(hand *worker, herd *kind, size_t slot, agent_link link) {
    size_t stride = stride_of(worker->home), place = place_of(kind->links[slot], stride, link.to);
    link_list *list = kind->links[slot];
    if (!list || place == list->count || list->items[place * stride] != link.to) {
        if (!(list = with_room(list, stride))) {
            worker->failed = true;
            return;
        }
        int64_t *item = list->items + place * stride;
        memmove(item + stride, item, (list->count++ - place) * stride * sizeof *item);
        kind->links[slot] = list;
    }
    memcpy(list->items + place * stride, &link, stride * sizeof(int64_t));
}

void hand_unlink(hand *worker, herd *kind, size_t slot, hy_id other) {
    link_list *list = kind->links[slot];
    size_t stride = stride_of(worker->home), place = place_of(list, stride, other);
    if (!list || place == list->count || list->items[place * stride] != other)
        return;
    int64_t *item = list->items + place * stride;
    memmove(item, item + stride, (--list->count - place) * stride * sizeof *item);
}

/* An end is a slot in 32 bits and an item, with no padding: there may be hundreds of millions. */
static size_t end_size(const habitat *home) { return sizeof(uint32_t) + stride_of(home) * sizeof(int64_t); }

void habitat_gather_link(habitat *home, buffer *ends, hy_id from, agent_link link) {
    handle who = habitat_find(home, from);
    if (who & HANDLE_PROXY)
        return;
    char *end = buffer_extend(&ends[who % HY_MAX_TYPES], end_size(home));
    home->failed |= !end;
    if (end) {
        memcpy(end, &(uint32_t){(uint32_t)handle_slot(who)}, sizeof(uint32_t));
        memcpy(end + sizeof(uint32_t), &link, home->rules->weighted ? sizeof link : sizeof link.to);
    }
}

static uint32_t slot_of(const char *end) {
    uint32_t slot;
    memcpy(&slot, end, sizeof slot);
    return slot;
}

static bool sort_list(link_list *list, size_t stride, buffer *room) {
    size_t count = list->count;
    room->size = 0;
    keyed *pairs = buffer_extend(room, 2 * count * sizeof *pairs);
    if (!pairs)
        return false;
    for (size_t i = 0; i < count; i++)
        pairs[i] =
            (keyed){(uint64_t)list->items[i * stride], {(uint64_t)list->items[i * stride + stride - 1]}};
    keyed_sort(pairs, pairs + count, count);
    list->count = 0;
    for (size_t i = 0; i < count; i++)
        if (i + 1 == count || pairs[i + 1].key != pairs[i].key)
            state_copy(list->items + stride * list->count++, &pairs[i], stride * sizeof(int64_t));
    return true;
}

static int64_t *lay_out(habitat *home, herd *kind, const buffer *ends) {
    size_t size = end_size(home), stride = stride_of(home);
    uint32_t *counts = zeros_new(kind->slots, sizeof *counts);
    int64_t *slab = counts ? zeros_new(1, (kind->slots + ends->size / size * stride) * sizeof *slab) : NULL;
    for (size_t at = 0; slab && at < ends->size; at += size)
        counts[slot_of(ends->data + at)]++;
    int64_t *next = slab;
    for (size_t slot = 0; slab && slot < kind->slots; slot++) {
        if (!counts[slot])
            continue;
        if (kind->links[slot] && kind->links[slot]->room)
            free(kind->links[slot]);
        kind->links[slot] = memset(next, 0, sizeof(link_list));
        next += 1 + counts[slot] * stride;
    }
    free(counts);
    return slab;
}

static bool link_herd(habitat *home, herd *kind, const buffer *ends) {
    size_t size = end_size(home), stride = stride_of(home), ahead = 16 * size;
    if (!(home->slabs[kind->number] = lay_out(home, kind, ends)))
        return false;
    for (size_t at = 0; at < ends->size; at += size) {
        if (at + 2 * ahead < ends->size) {
            fetch_line(&kind->links[slot_of(ends->data + at + 2 * ahead)]);
            fetch_line(kind->links[slot_of(ends->data + at + ahead)]);
        }
        link_list *list = kind->links[slot_of(ends->data + at)];
        state_copy(list->items + stride * list->count++, ends->data + at + sizeof(uint32_t),
                   stride * sizeof(int64_t));
    }
    buffer room = {0};
    bool sorted = true;
    for (size_t slot = 0; slot < kind->slots && sorted; slot++)
        sorted = !kind->links[slot] || sort_list(kind->links[slot], stride, &room);
    buffer_free(&room);
    return sorted;
}

void habitat_link_all(habitat *home, buffer *ends) {
    for (int type = 0; type < home->rules->type_count; type++) {
        home->failed |= ends[type].size && !link_herd(home, &home->herds[type], &ends[type]);
        buffer_free(&ends[type]);
    }
}
