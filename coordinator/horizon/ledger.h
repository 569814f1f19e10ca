/* What is kept about each step from when the first agent begins it until the last has finished it. */
#pragma once

#include "agents/census.h"
#include "agents/effect.h"
#include "agents/id_map.h"

/* The best claim so far, from any node, in each contest of one phase. */
typedef struct {
    id_map agents, cells; /* to an index in `claims` */
    buffer claims;
} contests;

typedef struct {
    census *own;   /* this node's tallies, and its agents and cells as each finished the step */
    census *total; /* the lead's: of the nodes that have reported */
    int reports;
    bool counted; /* the conductor needs agents and cells counted */
    bool stopping;
    int64_t updates, dropped;
    contests *contests; /* for each phase; NULL until there is a claim */
} page;

typedef struct {
    const schema *rules;
    id_map pages;
} ledger;

/* NULL if it has not been opened. */
page *ledger_find(const ledger *book, int64_t step);
/* NULL if memory ran out. */
page *ledger_open(ledger *book, int64_t step);
void ledger_discard(ledger *book, int64_t step);
void ledger_free(ledger *book);

/* Enters a claim that was possible. False if memory ran out. */
bool ledger_enter_claim(const ledger *book, page *step, int phase, const effect *claim);
/* For a claim that was entered, once every rival has been too. */
bool ledger_claim_wins(const page *step, int phase, const effect *claim);
