#include "coordinator/horizon/arrivals.h"

#include "coordinator/horizon/proxies.h"

void arrivals_send(horizon *h, entity *target, const effect *one, moment when) {
    if (!is_own(h, target)) {
        news item = {NEWS_EFFECT, target->kind, (uint32_t)effect_span(one), target->id, when};
        proxies_tell(h, target->owner, item, one);
        return;
    }
    effect *copy = entity_bag(target) ? buffer_extend(&target->bag->arrivals, effect_span(one)) : NULL;
    if (!enough(h, copy))
        return;
    memcpy(copy, one, effect_span(one));
    copy->tag = (uint32_t)tick_at(when);
}

static bool is_due(const entity *target, const effect *one) {
    return one->tag == (uint32_t)tick_at(target->clock);
}

size_t arrivals_sort(horizon *h, entity *one) {
    h->sorted.size = 0;
    for (size_t at = 0; one->bag && at < one->bag->arrivals.size;) {
        effect *next = (void *)(one->bag->arrivals.data + at);
        if (is_due(one, next))
            enough(h, BUFFER_PUSH(effect *, &h->sorted, next));
        at += effect_span(next);
    }
    size_t count = BUFFER_COUNT(effect *, &h->sorted);
    enough(h, count < 2 || effects_sort(BUFFER_ITEMS(effect *, &h->sorted), count));
    return count;
}

void arrivals_clear(entity *one) {
    buffer *all = &one->bag->arrivals;
    size_t kept = 0;
    for (size_t at = 0, span; at < all->size; at += span) {
        const effect *next = (const void *)(all->data + at);
        span = effect_span(next);
        if (!is_due(one, next)) {
            memmove(all->data + kept, next, span);
            kept += span;
        }
    }
    all->size = kept;
}

/* The index of the first link to this id or a higher one. */
static size_t link_place(const buffer *links, hy_id to) {
    size_t low = 0;
    for (size_t high = BUFFER_COUNT(agent_link, links); low < high;) {
        size_t middle = (low + high) / 2;
        if (BUFFER_ITEMS(agent_link, links)[middle].to < to)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool links_to(const buffer *links, size_t index, hy_id to) {
    return index < BUFFER_COUNT(agent_link, links) && BUFFER_ITEMS(agent_link, links)[index].to == to;
}

void link_set(horizon *h, entity *one, agent_link link) {
    if (!enough(h, entity_bag(one)))
        return;
    buffer *links = &one->bag->links;
    size_t index = link_place(links, link.to), after = BUFFER_COUNT(agent_link, links) - index;
    if (!links_to(links, index, link.to)) {
        if (!enough(h, buffer_extend(links, sizeof link)))
            return;
        agent_link *place = BUFFER_ITEMS(agent_link, links) + index;
        memmove(place + 1, place, after * sizeof link);
    }
    BUFFER_ITEMS(agent_link, links)[index] = link;
}

static void link_remove(buffer *links, hy_id to) {
    size_t index = link_place(links, to);
    if (!links_to(links, index, to))
        return;
    links->size -= sizeof(agent_link);
    agent_link *place = BUFFER_ITEMS(agent_link, links) + index;
    memmove(place, place + 1, links->size - index * sizeof *place);
}

void arrivals_take(horizon *h, entity *one) {
    for (size_t i = 0; i < BUFFER_COUNT(effect *, &h->sorted); i++) {
        const effect *next = BUFFER_ITEMS(effect *, &h->sorted)[i];
        if (next->kind == EFFECT_LINK)
            link_set(h, one, (agent_link){next->other, next->value});
        else if (next->kind == EFFECT_UNLINK)
            link_remove(&one->bag->links, next->other);
        else if (next->kind == EFFECT_MESSAGE)
            enough(h, inbox_add(&one->bag->inbox, next));
    }
}

int64_t arrivals_messages(const horizon *h) {
    int64_t messages = 0;
    for (size_t i = 0; i < BUFFER_COUNT(effect *, &h->sorted); i++)
        messages += BUFFER_ITEMS(effect *, &h->sorted)[i]->kind == EFFECT_MESSAGE;
    return messages;
}
