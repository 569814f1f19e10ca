#include "coordinator/horizon/proxies.h"

#include "coordinator/horizon/arrivals.h"
#include "coordinator/horizon/realm.h"
#include "coordinator/horizon/schedule.h"
#include "coordinator/horizon/stages.h"
#include "coordinator/horizon/steps.h"
#include "runtime/clock.h"

/* Often enough that a busy node adds little to a link's delay, and seldom enough to fill a batch. */
#define GOSSIP_INTERVAL (500 * MICROSECOND)

static void *tell(horizon *h, int node, news item) {
    size_t size = sizeof item + round_to_8(item.size);
    news *head = buffer_extend(node == EVERY_NODE ? &h->news : &h->letters[node], size);
    if (!enough(h, head))
        return NULL;
    memset((char *)head + size - 8, 0, 8);
    *head = item;
    return head + 1;
}

void proxies_tell(horizon *h, int node, news item, const void *body) {
    void *place = h->nodes > 1 ? tell(h, node, item) : NULL;
    if (place && body)
        memcpy(place, body, item.size);
}

static size_t public_size(const horizon *h, int kind) {
    return kind == KIND_PATCH ? h->stride[kind] : h->rules->types[kind].public_size;
}

void proxies_tell_state(horizon *h, news_kind what, entity *one) {
    if (h->nodes == 1)
        return;
    news item = {what, one->kind, (uint32_t)public_size(h, one->kind), one->id, one->since};
    void *body = tell(h, EVERY_NODE, item);
    if (body && one->kind == KIND_PATCH)
        memcpy(body, entity_shown(one), item.size);
    else if (body)
        agent_pack(&h->rules->types[one->kind], body, entity_shown(one));
}

void proxies_tell_clock(horizon *h, entity *one) {
    if (h->nodes > 1 && !one->dirty)
        one->dirty = enough(h, BUFFER_PUSH(entity *, &h->dirty, one));
}

void proxies_want(horizon *h, entity *proxy, moment when) {
    if (when <= proxy->wanted)
        return;
    proxy->wanted = when;
    proxies_tell(h, proxy->owner, (news){NEWS_WANT, proxy->kind, 0, proxy->id, when}, NULL);
}

static void tell_clocks(horizon *h) {
    EACH_ENTITY (one, &h->dirty) {
        bool dead = one->clock == NEVER;
        news item = {dead ? NEWS_DEATH : NEWS_CLOCK, one->kind, 0, one->id, dead ? one->died : one->clock};
        proxies_tell(h, EVERY_NODE, item, NULL);
        one->dirty = false;
    }
    h->dirty.size = 0;
}

void proxies_flush(horizon *h) {
    tell_clocks(h);
    size_t shared = h->news.size;
    for (int node = 0; node < h->nodes && horizon_sound(h); node++) {
        buffer *own = &h->letters[node];
        if (node != h->rank && shared + own->size && enough(h, buffer_add(&h->news, own->data, own->size)))
            team_send(h->context->team, node, h->news.data, h->news.size);
        own->size = 0;
        h->news.size = shared;
    }
    h->news.size = 0;
    h->next_gossip = clock_now() + GOSSIP_INTERVAL;
}

static const void *unpacked(horizon *h, const news *item) {
    if (item->kind == KIND_PATCH)
        return item + 1;
    memset(h->draft, 0, h->stride[item->kind]);
    agent_unpack(&h->rules->types[item->kind], h->draft, item + 1);
    return h->draft;
}

static void hear_of_entity(horizon *h, entity *one, const news *item) {
    switch (item->what) {
    case NEWS_SHOWN:
        realm_show(h, one, unpacked(h, item), item->when);
        break;
    case NEWS_CLOCK:
        realm_set_clock(h, one, item->when);
        schedule_wake(h, one);
        break;
    case NEWS_DEATH:
        realm_kill(h, one, item->when);
        schedule_wake(h, one);
        break;
    case NEWS_EFFECT:
        arrivals_send(h, one, (const effect *)(item + 1), item->when);
        break;
    default:
        schedule_want(h, one, item->when);
    }
}

static void hear(horizon *h, int from, const news *item) {
    if (item->what == NEWS_BIRTH) {
        realm_add(h, item->kind, item->id, unpacked(h, item), item->when, from);
    } else if (item->what <= NEWS_WANT) {
        /* A want may name an agent that has died and been forgotten since. */
        entity *one = item->kind == KIND_PATCH ? h->patches[item->id] : realm_find(h, item->id);
        if (one)
            hear_of_entity(h, one, item);
    } else if (item->what == NEWS_CLAIM) {
        stage_enter_claim(h, (const effect *)(item + 1), item->when);
    } else if (item->what == NEWS_DEMAND) {
        h->demand = later(h->demand, item->when);
    } else if (item->what == NEWS_LAST) {
        h->finished_nodes++;
    } else {
        steps_hear(h, item);
    }
}

/* Closing a step may call on the team, which would end the note's life, so the note is copied. */
bool proxies_listen(horizon *h, int64_t timeout) {
    team_note note;
    bool heard = false;
    for (; horizon_sound(h) && team_receive(h->context->team, timeout, &note); timeout = 0) {
        h->heard.size = 0;
        enough(h, buffer_add(&h->heard, note.data, note.size));
        for (size_t at = 0; at < h->heard.size && horizon_sound(h);) {
            const news *item = (const void *)(h->heard.data + at);
            at += sizeof *item + round_to_8(item->size);
            hear(h, note.from, item);
        }
        heard = h->moved = true;
    }
    return heard;
}

void proxies_gossip(horizon *h) {
    /* With no other node there are only orders to look for, and the clock is dearer than a cheap update. */
    if (h->nodes == 1 && ++h->stages_run % 64)
        return;
    if (clock_now() < h->next_gossip)
        return;
    proxies_flush(h);
    proxies_listen(h, 0);
    steps_heed_conductor(h);
}
