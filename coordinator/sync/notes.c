#include "coordinator/sync/notes.h"

#include <stdlib.h>

enum { LONGEST_HEAD = 11 };

void *sync_note(liaison *link, int node, int kind, int64_t number, size_t body) {
    buffer *out = &link->out[node];
    unsigned char *start = buffer_extend(out, LONGEST_HEAD + body), *next = start;
    if (!start)
        return NULL;
    *next++ = (unsigned char)kind;
    uint64_t left = (uint64_t)number;
    for (; left >= 0x80; left >>= 7)
        *next++ = (unsigned char)(left | 0x80);
    *next++ = (unsigned char)left;
    out->size -= LONGEST_HEAD - (size_t)(next - start);
    return next;
}

static void tell_agent(liaison *link, int node, int base, const herd *kind, size_t slot) {
    void *body = sync_note(link, node, base + kind->number, herd_id(kind, slot), kind->type->public_size);
    if (body)
        agent_pack(kind->type, body, herd_shown(kind, slot));
}

static void tell_cells(liaison *link, int node, int kind, int64_t number, const double *values,
                       size_t count) {
    void *body = sync_note(link, node, kind, number, count * sizeof *values);
    if (body)
        memcpy(body, values, count * sizeof *values);
}

/* The next node of an audience after `node`, or -1. */
static int next_in(const uint8_t *audience, size_t width, int node) {
    for (size_t at = (size_t)++node / 8; at < width; node = (int)++at * 8)
        if (audience[at] >> node % 8)
            return node + __builtin_ctz((unsigned)audience[at] >> node % 8);
    return -1;
}

static void enrol(uint8_t *audience, int node, bool in) {
    audience[node / 8] = (uint8_t)((audience[node / 8] & ~(1U << node % 8)) | (unsigned)in << node % 8);
}

static int64_t strip_of(const habitat *home, const herd *kind, size_t slot) {
    return territory_strip(&home->land, habitat_place(home, kind, slot).y);
}

static void tell_change(liaison *link, agent_change change) {
    habitat *home = link->home;
    const herd *kind = habitat_herd(home, change.who);
    size_t slot = handle_slot(change.who), width = home->audience_width;
    bool here = herd_flags(kind, slot) & AGENT_OWN;
    uint8_t audience[MAX_NODES / 8];
    int64_t strips[] = {change.strip, here && herd_has_place(kind) ? strip_of(home, kind, slot) : -1};
    for (size_t at = 0; at < width; at++) {
        audience[at] = kind->audiences[slot * width + at];
        for (int i = 0; i < 2; i++)
            audience[at] |= strips[i] < 0 ? 0 : habitat_audience(home, kind->number, strips[i])[at];
    }
    for (int node = -1; (node = next_in(audience, width, node)) >= 0;)
        if (here)
            tell_agent(link, node, NOTE_AGENT, kind, slot);
        else
            sync_note(link, node, NOTE_GONE, change.id, 0);
}

void sync_tell_news(liaison *link) {
    habitat *home = link->home;
    for (size_t i = 0; i < BUFFER_COUNT(agent_change, &home->news); i++)
        tell_change(link, BUFFER_ITEMS(agent_change, &home->news)[i]);
    for (size_t i = 0; i < BUFFER_COUNT(cell_change, &home->cell_news); i++) {
        cell_change change = BUFFER_ITEMS(cell_change, &home->cell_news)[i];
        const uint8_t *audience = habitat_audience(home, FIRST_LAYER_SUBJECT + (int)change.layer,
                                                   change.cell / home->rules->space.columns);
        for (int node = -1; (node = next_in(audience, home->audience_width, node)) >= 0;)
            tell_cells(link, node, NOTE_CELL + (int)change.layer, change.cell,
                       &home->layers[change.layer][change.cell], 1);
    }
    home->news.size = home->cell_news.size = 0;
}

bool sync_keeps(const habitat *home, const herd *kind, unsigned flags, hy_point at) {
    return flags & AGENT_BY_ID ||
           (herd_has_place(kind) && home->held[kind->number][territory_strip(&home->land, at.y)]);
}

/* One note, as it is read. */
typedef struct {
    int from, kind;
    int64_t number;
    const char *body;
} note;

static bool take_agent(liaison *link, const note *one, herd *kind) {
    habitat *home = link->home;
    link->room.size = 0;
    void *shown = buffer_extend(&link->room, kind->size);
    if (!shown || kind->type->cells != (one->number < home->land.cell_ids))
        return false;
    agent_unpack(kind->type, shown, one->body);
    hy_point at = agent_position(home->rules, kind->type, one->number, shown),
             extent = home->rules->space.extent;
    handle who = habitat_find(home, one->number);
    unsigned flags = who == NO_AGENT ? 0 : herd_flags(habitat_herd(home, who), handle_slot(who));
    if (!(at.x >= 0 && at.y >= 0 && at.z >= 0 && at.x <= extent.x && at.y <= extent.y && at.z <= extent.z) ||
        flags & AGENT_OWN || (flags && habitat_herd(home, who) != kind))
        return false;
    /* A new owner knows nothing of who watched the agent by id. */
    bool by_id =
        one->kind >= NOTE_ANSWER || (flags & AGENT_BY_ID && kind->tags[handle_slot(who)].owner == one->from);
    unsigned now = AGENT_PROXY | (by_id ? AGENT_BY_ID : 0);
    if (!sync_keeps(home, kind, now, at)) {
        if (flags)
            habitat_remove(home->hands[0], kind, handle_slot(who));
        return true;
    }
    if (flags)
        habitat_show(home->hands[0], kind, handle_slot(who), shown);
    else if ((who = habitat_add(home, kind->number, one->number, shown, now)) == NO_AGENT)
        return true;
    herd_set_flags(kind, handle_slot(who), now);
    kind->tags[handle_slot(who)].owner = (uint8_t)one->from;
    if (!flags)
        raise_flag(&kind->tags[handle_slot(who)].used);
    return true;
}

static bool take_cells(liaison *link, const note *one, int layer, int64_t count) {
    habitat *home = link->home;
    if (one->number >= space_cells(&home->rules->space) / count)
        return false;
    for (int64_t i = 0; i < count; i++) {
        double value;
        memcpy(&value, one->body + i * (int64_t)sizeof value, sizeof value);
        habitat_write_cell(home->hands[0], layer, one->number * count + i, value);
    }
    return true;
}

static bool take_strip(liaison *link, const note *one, int subject, bool asks) {
    habitat *home = link->home;
    size_t width = home->audience_width, columns = (size_t)home->rules->space.columns;
    if (!home->held[subject] || one->number >= home->land.strips)
        return false;
    enrol(habitat_audience(home, subject, one->number), one->from, asks && link->method == SYNC_WATCHES);
    int layer = subject - FIRST_LAYER_SUBJECT;
    if (asks && layer >= 0) {
        tell_cells(link, one->from, NOTE_ROW + layer, one->number,
                   home->layers[layer] + (size_t)one->number * columns, columns);
    } else if (asks) {
        if (!link->fresh[subject] && !(link->fresh[subject] = calloc((size_t)home->land.strips, width)))
            return false;
        enrol(link->fresh[subject] + (size_t)one->number * width, one->from, true);
    }
    return true;
}

static void take_id(liaison *link, const note *one) {
    habitat *home = link->home;
    handle who = habitat_find(home, one->number);
    if (who == NO_AGENT)
        return;
    herd *kind = habitat_herd(home, who);
    size_t slot = handle_slot(who);
    unsigned flags = herd_flags(kind, slot);
    if (one->kind == NOTE_GONE) {
        if (flags & AGENT_PROXY && kind->tags[slot].owner == one->from)
            habitat_remove(home->hands[0], kind, slot);
        return;
    }
    if (flags & AGENT_OWN && link->method == SYNC_WATCHES)
        enrol(kind->audiences + slot * kind->audience_width, one->from, one->kind == NOTE_ASK_AGENT);
    if (flags & AGENT_OWN && one->kind == NOTE_ASK_AGENT)
        tell_agent(link, one->from, NOTE_ANSWER, kind, slot);
}

/* SIZE_MAX for a kind that this model has no use for. */
static size_t body_size(const schema *rules, int kind) {
    if (kind < NOTE_CELL)
        return kind % HY_MAX_TYPES < rules->type_count ? rules->types[kind % HY_MAX_TYPES].public_size
                                                       : SIZE_MAX;
    if (kind >= NOTE_ASK_STRIP)
        return kind <= NOTE_GONE ? 0 : SIZE_MAX;
    if ((kind - NOTE_CELL) % HY_MAX_LAYERS >= rules->layer_count)
        return SIZE_MAX;
    return sizeof(double) * (kind < NOTE_ROW ? 1 : (size_t)rules->space.columns);
}

static bool take_note(liaison *link, const note *one) {
    int kind = one->kind;
    if (kind < NOTE_CELL)
        return take_agent(link, one, &link->home->herds[kind % HY_MAX_TYPES]);
    if (kind < NOTE_ASK_STRIP)
        return take_cells(link, one, (kind - NOTE_CELL) % HY_MAX_LAYERS,
                          kind < NOTE_ROW ? 1 : link->home->rules->space.columns);
    if (kind < NOTE_ASK_AGENT)
        return take_strip(link, one, (kind - NOTE_ASK_STRIP) % SUBJECTS, kind < NOTE_DROP_STRIP);
    take_id(link, one);
    return true;
}

static bool read_from(liaison *link, int node) {
    const unsigned char *next = (const unsigned char *)link->in[node].data;
    for (const unsigned char *end = next ? next + link->in[node].size : NULL; next != end;) {
        note one = {.from = node, .kind = *next++};
        for (int shift = 0, more = 1; more; shift += 7) {
            if (next == end || shift > 56)
                return false;
            one.number |= (int64_t)(*next & 0x7f) << shift;
            more = *next++ & 0x80;
        }
        size_t size = body_size(link->home->rules, one.kind);
        one.body = (const char *)next;
        if (size > (size_t)(end - next) || !take_note(link, &one))
            return false;
        next += size;
    }
    return true;
}

static void answer_strips(liaison *link, const herd *kind) {
    const habitat *home = link->home;
    const uint8_t *asks = link->fresh[kind->number];
    size_t width = home->audience_width, columns = (size_t)home->rules->space.columns;
    for (size_t slot = 0; slot < kind->slots; slot++) {
        if (kind->type->cells && slot % columns == 0 &&
            audience_empty(asks + slot / columns * width, width)) {
            slot += columns - 1;
            continue;
        }
        if (!(herd_flags(kind, slot) & AGENT_OWN))
            continue;
        const uint8_t *audience = asks + (size_t)strip_of(home, kind, slot) * width;
        for (int node = -1; (node = next_in(audience, width, node)) >= 0;)
            tell_agent(link, node, NOTE_AGENT, kind, slot);
    }
}

bool sync_read_notes(liaison *link) {
    for (int node = 0; node < link->team->size; node++)
        if (!read_from(link, node))
            return sync_garbled(link);
    for (int type = 0; type < link->home->rules->type_count; type++) {
        if (link->fresh[type])
            answer_strips(link, &link->home->herds[type]);
        free(link->fresh[type]);
        link->fresh[type] = NULL;
    }
    habitat_absorb(link->home);
    return true;
}
