/* Sleepers cost nothing until an alarm, a message or a change in what they watch brings them up. Nothing is
 * taken out of the alarms or the watch lists when a sleeper wakes: each entry is checked against the agent
 * when its time comes, and both are made anew when they have grown too long. */
#include "coordinator/habitat/habitat.h"

#include "agents/keyed_sort.h"

#include <stdlib.h>

typedef struct {
    hy_id id;
    uint32_t nap, next; /* an index + 1 */
} entry;

void hand_sleep(hand *worker, herd *kind, size_t slot, int64_t wake_at, const watch *watches, size_t count) {
    satchel *bag = herd_satchel(kind, slot);
    if (bag && bag->inbox_size)
        return;
    herd_mark(kind, slot, AGENT_ASLEEP, 0);
    if (wake_at == HY_FOREVER && !count)
        return;
    bag = herd_open_satchel(kind, slot, 0);
    watch *kept = bag && count ? realloc(bag->watches, count * sizeof *kept) : NULL;
    if (kept) {
        bag->watches = memcpy(kept, watches, count * sizeof *kept);
        bag->watch_count = (uint32_t)count;
    }
    if (bag)
        bag->wake_at = wake_at == HY_FOREVER ? 0 : wake_at;
    worker->failed |= !bag || (count && !kept) || !BUFFER_PUSH(hy_id, &worker->sleepers, herd_id(kind, slot));
}

void hand_wake(herd *kind, size_t slot) {
    if (!(herd_flags(kind, slot) & AGENT_ASLEEP))
        return;
    satchel *bag = herd_satchel(kind, slot);
    if (bag) {
        bag->wake_at = 0;
        bag->watch_count = 0;
    }
    herd_mark(kind, slot, 0, AGENT_ASLEEP);
    raise_flag(&kind->lively[slot / PAGE_SLOTS]);
}

void hand_post(hand *worker, herd *kind, size_t slot, const effect *message) {
    size_t padded = round_to_8(message->size);
    satchel *bag = herd_open_satchel(kind, slot, sizeof(letter) + padded);
    if (!bag) {
        worker->failed = true;
        return;
    }
    letter *added = (letter *)(void *)(bag->inbox + bag->inbox_size);
    *added = (letter){message->from, message->size};
    state_copy(added + 1, effect_payload(message), padded);
    bag->inbox_size += sizeof *added + padded;
    hand_wake(kind, slot);
}

static satchel *satchel_of(habitat *home, handle who) {
    return who == NO_AGENT ? NULL : herd_satchel(habitat_herd(home, who), handle_slot(who));
}

void sleepers_admit(habitat *home, hy_id id) {
    const satchel *bag = satchel_of(home, habitat_find_own(home, id));
    if (bag && bag->wake_at)
        home->failed |=
            !keyed_heap_add(&home->sleepers.alarms, (keyed){(uint64_t)bag->wake_at, {(uint64_t)id}});
    /* What it saw may have changed since, so its watches are listed only once they have been checked. */
    if (bag && bag->watch_count)
        home->failed |= !BUFFER_PUSH(entry, &home->sleepers.suspects, {id, bag->nap, 0});
}

/* A cell that shares its key with an agent costs only a needless check. */
static int64_t key_of(int64_t layer, int64_t target) {
    return layer < 0 ? target : (layer + 1) << 56 | target;
}

bool sleepers_watch(const habitat *home, int64_t layer, int64_t target) {
    return id_map_find(&home->sleepers.watched, key_of(layer, target)) != NULL;
}

void sleepers_notify(habitat *home, int64_t layer, int64_t target) {
    dormitory *sleepers = &home->sleepers;
    const uint64_t *first = id_map_find(&sleepers->watched, key_of(layer, target));
    if (!first)
        return;
    const entry *entries = BUFFER_ITEMS(entry, &sleepers->entries);
    for (uint64_t link = *first; link; link = entries[link - 1].next)
        home->failed |= !buffer_add(&sleepers->suspects, &entries[link - 1], sizeof(entry));
    id_map_remove(&sleepers->watched, key_of(layer, target));
}

static void list_watches(habitat *home, hy_id id, satchel *bag) {
    dormitory *sleepers = &home->sleepers;
    bag->nap++;
    for (uint32_t i = 0; i < bag->watch_count && !home->failed; i++) {
        uint64_t *first =
            id_map_put(&sleepers->watched, key_of(bag->watches[i].layer, bag->watches[i].target));
        if (first && BUFFER_PUSH(entry, &sleepers->entries, {id, bag->nap, (uint32_t)*first}))
            *first = BUFFER_COUNT(entry, &sleepers->entries);
        else
            home->failed = true;
    }
}

/* False if the node lacks it. */
static bool look(habitat *home, watch one, uint64_t *sight) {
    hand *worker = home->hands[0];
    handle who;
    if (one.layer >= 0) {
        *sight = watch_sight(&home->layers[one.layer][one.target], sizeof(double));
        return hand_holds_strip(worker, FIRST_LAYER_SUBJECT + (int)one.layer,
                                one.target / home->rules->space.columns);
    }
    bool known = hand_knows(worker, one.target, &who);
    const herd *kind = who == NO_AGENT ? NULL : habitat_herd(home, who);
    *sight = kind ? watch_sight(herd_shown(kind, handle_slot(who)), kind->size) : watch_sight(NULL, 0);
    return known;
}

static void rouse(habitat *home, handle who, buffer *woken) {
    hand_wake(habitat_herd(home, who), handle_slot(who));
    home->failed |= woken && !BUFFER_PUSH(handle, woken, who);
}

/* False if it cannot be told yet. */
static bool check_suspect(habitat *home, entry suspect, buffer *woken) {
    handle who = habitat_find_own(home, suspect.id);
    satchel *bag = satchel_of(home, who);
    if (!bag || !bag->watch_count || bag->nap != suspect.nap)
        return true;
    bool known = true;
    for (uint32_t i = 0; i < bag->watch_count; i++) {
        uint64_t sight;
        if (!look(home, bag->watches[i], &sight)) {
            known = false;
        } else if (sight != bag->watches[i].seen) {
            rouse(home, who, woken);
            return true;
        }
    }
    if (known)
        list_watches(home, suspect.id, bag);
    return known;
}

static void start_afresh(habitat *home) {
    dormitory *sleepers = &home->sleepers;
    id_map_clear(&sleepers->watched);
    sleepers->alarms.size = sleepers->entries.size = sleepers->suspects.size = 0;
    size_t watches = 0;
    for (herd *kind = home->herds; kind < home->herds + home->rules->type_count; kind++)
        for (size_t slot = 0; slot < kind->slots; slot++)
            if (herd_flags(kind, slot) & AGENT_ASLEEP && herd_satchel(kind, slot)) {
                sleepers_admit(home, herd_id(kind, slot));
                watches += herd_satchel(kind, slot)->watch_count;
            }
    sleepers->limit = 2 * watches;
}

void sleepers_recheck(habitat *home) {
    if (home->sleepers.watched.count)
        start_afresh(home);
}

void sleepers_use_watches(habitat *home) {
    if (!home->sleepers.watched.count && !home->sleepers.suspects.size)
        return;
    for (const herd *kind = home->herds; kind < home->herds + home->rules->type_count; kind++)
        for (size_t slot = 0; slot < kind->slots; slot++) {
            const satchel *bag = herd_satchel(kind, slot);
            for (uint32_t i = 0; bag && i < bag->watch_count; i++)
                look(home, bag->watches[i], &(uint64_t){0});
        }
}

void sleepers_rouse(habitat *home, int64_t step, buffer *woken) {
    dormitory *sleepers = &home->sleepers;
    size_t listed = BUFFER_COUNT(keyed, &sleepers->alarms) + BUFFER_COUNT(entry, &sleepers->entries);
    if (listed > 1024 && listed > sleepers->limit + 2 * (size_t)habitat_population(home))
        start_afresh(home);
    while (sleepers->alarms.size && BUFFER_ITEMS(keyed, &sleepers->alarms)->key <= (uint64_t)step) {
        keyed due = keyed_heap_take(&sleepers->alarms);
        handle who = habitat_find_own(home, (hy_id)due.value);
        if (satchel_of(home, who) && satchel_of(home, who)->wake_at == (int64_t)due.key)
            rouse(home, who, woken);
    }
    entry *suspects = BUFFER_ITEMS(entry, &sleepers->suspects);
    size_t left = 0;
    for (size_t i = 0; i < BUFFER_COUNT(entry, &sleepers->suspects); i++)
        if (!check_suspect(home, suspects[i], woken))
            suspects[left++] = suspects[i];
    sleepers->suspects.size = left * sizeof *suspects;
}

void sleepers_release(dormitory *sleepers) {
    buffer_free(&sleepers->alarms);
    buffer_free(&sleepers->entries);
    buffer_free(&sleepers->suspects);
    id_map_free(&sleepers->watched);
}
