#include "coordinator/habitat/herd.h"

#include "runtime/memory_limit.h"

#include <stdlib.h>

#define MOST_SLOTS ((size_t)UINT32_MAX - 1)

static char *data_of(const column *one) {
    char *data;
    memcpy(&data, one->pointer, sizeof data);
    return data;
}

static void replace(const column *one, char *data) {
    free(data_of(one));
    memcpy(one->pointer, &data, sizeof data);
}

static void add_column(herd *kind, bool needed, void *pointer, size_t width) {
    if (needed)
        kind->columns[kind->column_count++] = (column){pointer, width};
}

bool herd_init(herd *kind, const schema *rules, int type, herd_needs needs) {
    const agent_type *layout = &rules->types[type];
    *kind = (herd){.type = layout,
                   .number = type,
                   .size = layout->size,
                   .audience_width = ((size_t)needs.nodes + 7) / 8,
                   .band_scale = (UINT64_C(64) << 32) / (uint64_t)layout->tiles.down};
    add_column(kind, true, (void *)&kind->flags, sizeof *kind->flags);
    add_column(kind, true, &kind->states, kind->size);
    add_column(kind, true, &kind->shown, kind->size);
    add_column(kind, !layout->cells, &kind->ids, sizeof *kind->ids);
    add_column(kind, true, &kind->satchels, sizeof *kind->satchels);
    add_column(kind, needs.links, &kind->links, sizeof *kind->links);
    add_column(kind, layout->placed && !rules->space.exclusive, &kind->next, sizeof *kind->next);
    add_column(kind, needs.latches, &kind->latches, sizeof *kind->latches);
    add_column(kind, needs.seats, &kind->seats, sizeof *kind->seats);
    add_column(kind, needs.nodes > 1, &kind->tags, sizeof *kind->tags);
    add_column(kind, needs.nodes > 1, &kind->audiences, kind->audience_width);
    size_t cells = layout->cells ? (size_t)space_cells(&rules->space) : 0;
    if (!herd_reserve(kind, cells ? cells : PAGE_SLOTS))
        return false;
    kind->slots = cells;
    kind->in_step = cells ? kind->capacity : 0;
    return true;
}

void herd_strip(herd *kind, size_t slot) {
    satchel *bag = herd_satchel(kind, slot);
    if (bag) {
        free(bag->watches);
        free(bag);
        kind->satchels[slot] = NULL;
    }
    if (kind->links && kind->links[slot]) {
        if (kind->links[slot]->room)
            free(kind->links[slot]);
        kind->links[slot] = NULL;
    }
}

void herd_release(herd *kind) {
    for (size_t slot = 0; slot < kind->slots; slot++)
        if (herd_flags(kind, slot) & AGENT_OWN)
            herd_strip(kind, slot);
    for (int i = 0; i < kind->column_count; i++)
        replace(&kind->columns[i], NULL);
    free((void *)kind->lively);
    free(kind->heads);
    free(kind->mirror);
    buffer_free(&kind->vacant);
}

static bool all_zero(const char *bytes, size_t size) {
    return !bytes[0] && !memcmp(bytes, bytes + 1, size - 1);
}

/* Skipping zeros leaves the pages of unused columns untouched. */
static char *grown(const char *data, size_t size, size_t new_size) {
    char *larger = zeros_new(1, new_size);
    for (size_t at = 0; larger && at < size; at += 4096) {
        size_t part = size - at < 4096 ? size - at : 4096;
        if (!all_zero(data + at, part))
            memcpy(larger + at, data + at, part);
    }
    return larger;
}

bool herd_reserve(herd *kind, size_t more) {
    if (more <= kind->capacity - kind->slots)
        return true;
    if (more > MOST_SLOTS - kind->slots)
        return false;
    size_t capacity = kind->slots + (more > kind->slots / 2 ? more : kind->slots / 2);
    capacity = (capacity + PAGE_SLOTS - 1) / PAGE_SLOTS * PAGE_SLOTS;
    double growth = (double)(capacity - kind->capacity) * (2 * (double)kind->size + 16);
    if (kind->slots && growth > WORTH_CHECKING && !memory_can_grow(growth))
        return false;
    for (int i = 0; i < kind->column_count; i++) {
        const column *one = &kind->columns[i];
        char *larger = grown(data_of(one), kind->slots * one->width, capacity * one->width);
        if (!larger)
            return false;
        replace(one, larger);
    }
    char *lively = grown((const char *)kind->lively, herd_pages(kind), capacity / PAGE_SLOTS);
    if (!lively)
        return false;
    replace(&(column){(void *)&kind->lively, 1}, lively);
    kind->capacity = capacity;
    return true;
}

size_t herd_take_slot(herd *kind, hy_id id) {
    if (kind->type->cells)
        return (size_t)id;
    size_t slot = kind->slots;
    if (kind->vacant.size) {
        kind->vacant.size -= sizeof slot;
        memcpy(&slot, kind->vacant.data + kind->vacant.size, sizeof slot);
    } else if (herd_reserve(kind, 1)) {
        kind->slots++;
    } else {
        return SIZE_MAX;
    }
    kind->ids[slot] = id;
    kind->first_id = slot ? kind->first_id : id;
    if (slot <= kind->in_step)
        kind->in_step = slot + (id - kind->first_id == (hy_id)slot);
    return slot;
}

static bool reorder_column(const herd *kind, const column *one, const uint32_t *order, size_t count) {
    const char *data = data_of(one);
    size_t width = one->width;
    if (!kind->slots || all_zero(data, kind->slots * width))
        return true;
    char *sorted = zeros_new(kind->capacity, width);
    if (!sorted)
        return false;
    for (size_t i = 0; i < count; i++)
        state_copy(sorted + i * width, data + order[i] * width, width);
    replace(one, sorted);
    return true;
}

bool herd_reorder(herd *kind, const uint32_t *order, size_t count) {
    for (int i = 0; i < kind->column_count; i++)
        if (!reorder_column(kind, &kind->columns[i], order, count)) {
            /* The columns no longer agree, so nothing may be freed by way of them. */
            kind->slots = 0;
            return false;
        }
    memset((void *)kind->lively, true, herd_pages(kind));
    kind->slots = count;
    kind->in_step = 0;
    kind->vacant.size = 0;
    return true;
}

satchel *herd_open_satchel(herd *kind, size_t slot, size_t more) {
    satchel *bag = herd_satchel(kind, slot);
    if (bag && more <= bag->inbox_room - bag->inbox_size)
        return bag;
    size_t room = (bag ? 2 * bag->inbox_size : 0) + more;
    satchel *larger = realloc(bag, sizeof *bag + room);
    if (!larger)
        return NULL;
    if (!bag)
        *larger = (satchel){0};
    larger->inbox_room = room;
    raise_flag(&kind->has_satchels);
    herd_mark(kind, slot, AGENT_SATCHEL, 0);
    return kind->satchels[slot] = larger;
}
