#include "coordinator/horizon/ledger.h"

#include <stdlib.h>

static page *page_in(uint64_t value) {
    page *step;
    memcpy(&step, &value, sizeof step);
    return step;
}

page *ledger_find(const ledger *book, int64_t step) {
    const uint64_t *found = id_map_find(&book->pages, step);
    return found ? page_in(*found) : NULL;
}

static void page_free(const ledger *book, page *step) {
    if (!step)
        return;
    for (int phase = 0; step->contests && phase < book->rules->phase_count; phase++) {
        id_map_free(&step->contests[phase].agents);
        id_map_free(&step->contests[phase].cells);
        buffer_free(&step->contests[phase].claims);
    }
    free(step->contests);
    free(step->own);
    free(step->total);
    free(step);
}

page *ledger_open(ledger *book, int64_t step) {
    page *fresh = calloc(1, sizeof *fresh);
    uint64_t *entry = fresh && (fresh->own = census_new(book->rules)) ? id_map_put(&book->pages, step) : NULL;
    if (!entry) {
        page_free(book, fresh);
        return NULL;
    }
    memcpy(entry, &fresh, sizeof fresh);
    return fresh;
}

void ledger_discard(ledger *book, int64_t step) {
    page_free(book, ledger_find(book, step));
    id_map_remove(&book->pages, step);
}

void ledger_free(ledger *book) {
    for (size_t i = 0; i < book->pages.capacity; i++)
        if (book->pages.entries[i].key >= 0)
            page_free(book, page_in(book->pages.entries[i].value));
    id_map_free(&book->pages);
}

/* A cell has one contest for each layer, and one for the room in it. */
static int64_t contest_key(const effect *claim) {
    if (!effect_on_cell(claim))
        return claim->target;
    return claim->target * (HY_MAX_LAYERS + 1) + (claim->kind == EFFECT_CLAIM_VALUE ? claim->detail + 1 : 0);
}

bool ledger_enter_claim(const ledger *book, page *step, int phase, const effect *claim) {
    if (!step->contests && !(step->contests = calloc((size_t)book->rules->phase_count, sizeof(contests))))
        return false;
    contests *all = &step->contests[phase];
    uint64_t *place = id_map_put(effect_on_cell(claim) ? &all->cells : &all->agents, contest_key(claim));
    if (!place)
        return false;
    if (!*place) {
        *place = BUFFER_COUNT(effect, &all->claims) + 1;
        return buffer_add(&all->claims, claim, sizeof *claim);
    }
    effect *best = &BUFFER_ITEMS(effect, &all->claims)[*place - 1];
    if (effect_compare(claim, best) < 0)
        *best = *claim;
    return true;
}

bool ledger_claim_wins(const page *step, int phase, const effect *claim) {
    const contests *all = &step->contests[phase];
    const uint64_t *place =
        id_map_find(effect_on_cell(claim) ? &all->cells : &all->agents, contest_key(claim));
    const effect *best = &BUFFER_ITEMS(effect, &all->claims)[*place - 1];
    return best->from == claim->from && best->sequence == claim->sequence;
}
