/* What a node asks others for, and when it lets go. */
#include "coordinator/sync/notes.h"

#include "agents/keyed_sort.h"

/* Under `watches`, what has not been used for this many steps, or up to twice as many, is let go. */
enum { STEPS_BETWEEN_SWEEPS = 4 };

static void note_to(liaison *link, int node, int kind, int64_t number) {
    for (int to = -1; (to = sync_next_node(link, node, to)) >= 0;)
        sync_note(link, to, kind, number, 0);
}

static void note_on_strip(liaison *link, int base, int subject, int64_t strip) {
    const territory *land = &link->home->land;
    bool one_owner = subject >= FIRST_LAYER_SUBJECT || land->way == OWNED_BY_PLACE;
    note_to(link, one_owner ? territory_strip_owner(land, strip) : EVERY_NODE, base + subject, strip);
}

static void ask_for_agent(liaison *link, hy_id id) {
    const territory *land = &link->home->land;
    note_to(link, territory_roams(land, id) ? EVERY_NODE : territory_home(land, id), NOTE_ASK_AGENT, id);
}

/* Sorted, each id is asked for once, and its owner walks its memory in order. */
static void ask_for_agents(liaison *link) {
    size_t count = BUFFER_COUNT(keyed, &link->asked), kept = 0;
    if (!count || !buffer_reserve(&link->asked, count * sizeof(keyed))) {
        link->home->failed |= link->asked.failed;
        return;
    }
    keyed *ids = BUFFER_ITEMS(keyed, &link->asked);
    keyed_sort(ids, ids + count, count);
    for (size_t i = 0; i < count; i++)
        if (!kept || ids[kept - 1].key != ids[i].key) {
            ids[kept++] = ids[i];
            ask_for_agent(link, (hy_id)ids[i].key);
        }
    link->asked.size = kept * sizeof(keyed);
}

static bool ask_for_wants(liaison *link) {
    habitat *home = link->home;
    bool any = false;
    for (int i = 0; i < home->hand_count; i++) {
        buffer *wants = &home->hands[i]->wants;
        any |= wants->size != 0;
        for (size_t at = 0; at < BUFFER_COUNT(want, wants); at++) {
            want one = BUFFER_ITEMS(want, wants)[at];
            if (one.subject < 0) {
                BUFFER_PUSH(keyed, &link->asked, {.key = (uint64_t)one.which});
            } else if (!home->held[one.subject][one.which]) {
                home->held[one.subject][one.which] = STRIP_USED;
                note_on_strip(link, NOTE_ASK_STRIP, (int)one.subject, one.which);
            }
        }
        buffer_free(wants);
    }
    ask_for_agents(link);
    return any;
}

/* Only a newborn can be missing and later turn up, and only at the next exchange of effects. */
static void remember_absent(habitat *home, hy_id id) {
    const uint64_t *before = id_map_find(&home->absent, id);
    bool for_good = id < FIRST_NEWBORN || (before && *before < home->exchanges);
    uint64_t *entry = id_map_put(&home->absent, id);
    if (entry)
        *entry = for_good ? UINT64_MAX : home->exchanges;
    home->failed |= !entry;
}

bool sync_supply(liaison *link, signals *any) {
    habitat *home = link->home;
    if (!home->shared)
        return habitat_sound(home, link->team->error);
    any->wants = ask_for_wants(link);
    if (!sync_round(link, any))
        return false;
    if (any->wants && (!sync_read_notes(link) || !sync_round(link, NULL) || !sync_read_notes(link)))
        return false;
    for (size_t i = 0; i < BUFFER_COUNT(keyed, &link->asked); i++)
        if (habitat_find(home, (hy_id)BUFFER_ITEMS(keyed, &link->asked)[i].key) == NO_AGENT)
            remember_absent(home, (hy_id)BUFFER_ITEMS(keyed, &link->asked)[i].key);
    buffer_free(&link->asked);
    return true;
}

/* A cell's owner settles the claims on it, so it must know who is there even if the agents are others'. */
static void want_tenants(habitat *home) {
    const territory *land = &home->land;
    for (int type = 0; type < home->rules->type_count && home->tenants && land->way != OWNED_BY_PLACE; type++)
        for (int64_t strip = land->strip_borders[land->rank];
             home->herds[type].type->placed && strip < land->strip_borders[land->rank + 1]; strip++)
            hand_holds_strip(home->hands[0], type, strip);
}

/* With `ageing`, drops the strips that lay idle. Under `requests` it asks for the rest again. */
static void review_strips(liaison *link, bool ageing) {
    habitat *home = link->home;
    bool watching = link->method == SYNC_WATCHES;
    for (int subject = 0; subject < SUBJECTS; subject++)
        for (int64_t strip = 0; home->held[subject] && strip < home->land.strips; strip++) {
            uint8_t held = atomic_load_explicit(&home->held[subject][strip], memory_order_relaxed);
            if (!held)
                continue;
            atomic_store_explicit(&home->held[subject][strip], held -= ageing, memory_order_relaxed);
            if (watching ? !held : held)
                note_on_strip(link, watching ? NOTE_DROP_STRIP : NOTE_ASK_STRIP, subject, strip);
        }
}

static void review_proxy(liaison *link, herd *kind, size_t slot, bool ageing) {
    habitat *home = link->home;
    proxy_tag *tag = &kind->tags[slot];
    unsigned flags = herd_flags(kind, slot);
    if (ageing && flags & AGENT_BY_ID && !atomic_load_explicit(&tag->used, memory_order_relaxed)) {
        flags &= ~(unsigned)AGENT_BY_ID;
        if (link->method == SYNC_WATCHES)
            sync_note(link, tag->owner, NOTE_DROP_AGENT, herd_id(kind, slot), 0);
    }
    if (ageing)
        atomic_store_explicit(&tag->used, false, memory_order_relaxed);
    herd_set_flags(kind, slot, flags | (link->method == SYNC_REQUESTS ? AGENT_STALE : 0));
    if (!sync_keeps(home, kind, flags, habitat_place(home, kind, slot)))
        habitat_remove(home->hands[0], kind, slot);
    else if (link->method == SYNC_REQUESTS && flags & AGENT_BY_ID)
        ask_for_agent(link, herd_id(kind, slot));
}

static void review(liaison *link, bool ageing) {
    habitat *home = link->home;
    if (ageing) {
        sleepers_use_watches(home);
        want_tenants(home);
    }
    if (ageing && home->absent.count > (size_t)habitat_population(home) + 1024)
        id_map_clear(&home->absent);
    review_strips(link, ageing);
    for (herd *kind = home->herds; kind < home->herds + home->rules->type_count; kind++)
        for (size_t slot = 0; slot < kind->slots; slot++)
            if (herd_flags(kind, slot) & AGENT_PROXY)
                review_proxy(link, kind, slot, ageing);
    habitat_absorb(home);
}

static void drop_proxies(habitat *home, unsigned marked) {
    for (herd *kind = home->herds; kind < home->herds + home->rules->type_count; kind++)
        for (size_t slot = 0; slot < kind->slots; slot++)
            if (herd_flags(kind, slot) & marked)
                habitat_remove(home->hands[0], kind, slot);
    habitat_absorb(home);
}

static bool anybody_roams(const habitat *home) {
    for (int type = 0; type < home->rules->type_count; type++)
        if (home->herds[type].type->placed)
            return home->land.way == OWNED_BY_PLACE;
    return false;
}

static bool renew(liaison *link, int64_t step) {
    link->home->news.size = link->home->cell_news.size = 0;
    review(link, step != 0);
    if (!sync_round(link, NULL) || !sync_read_notes(link) || !sync_round(link, NULL) ||
        !sync_read_notes(link))
        return false;
    drop_proxies(link->home, AGENT_STALE);
    return true;
}

bool sync_settle(liaison *link, int64_t step) {
    habitat *home = link->home;
    habitat_absorb(home);
    if (!home->shared)
        return habitat_sound(home, link->team->error);
    if (anybody_roams(home)) {
        sync_emigrate(link, false);
        if (!sync_move(link))
            return false;
    }
    if (link->method == SYNC_REQUESTS)
        return renew(link, step);
    sync_tell_news(link);
    if (!sync_round(link, NULL) || !sync_read_notes(link))
        return false;
    if (!step || step % STEPS_BETWEEN_SWEEPS)
        return true;
    review(link, true);
    return sync_round(link, NULL) && sync_read_notes(link);
}

bool sync_resettle(liaison *link, const territory *before) {
    habitat *home = link->home;
    if (!home->shared)
        return true;
    drop_proxies(home, AGENT_PROXY);
    for (int subject = 0; subject < SUBJECTS; subject++) {
        if (!home->held[subject])
            continue;
        memset((void *)home->held[subject], 0, (size_t)home->land.strips);
        memset(home->audiences[subject], 0, (size_t)home->land.strips * home->audience_width);
        if (subject < FIRST_LAYER_SUBJECT)
            memset(home->herds[subject].audiences, 0, home->herds[subject].slots * home->audience_width);
    }
    sync_emigrate(link, true);
    sync_hand_over_cells(link, before);
    if (!sync_move(link))
        return false;
    home->news.size = home->cell_news.size = 0;
    sleepers_recheck(home);
    for (int i = 0; i < home->hand_count; i++)
        home->hands[i]->wants.size = 0;
    want_tenants(home);
    return sync_supply(link, &(signals){0});
}
