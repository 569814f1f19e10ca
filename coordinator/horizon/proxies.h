/* What nodes tell each other. Each sends every other one ordered stream, in batches, of what its entities
 * have done: a birth or an effect always comes before, or with, the clock that implies it. */
#pragma once

#include "coordinator/horizon/horizon.h"

typedef enum {
    /* About the entity `kind`, `id`. */
    NEWS_BIRTH, /* with its public state */
    NEWS_SHOWN, /* likewise */
    NEWS_CLOCK,
    NEWS_DEATH,
    NEWS_EFFECT, /* to its owner */
    NEWS_WANT,   /* to its owner: it blocks somebody until this moment */
    /* About the run. */
    NEWS_CLAIM,
    NEWS_DEMAND,
    /* `when` is a step. */
    NEWS_REPORT,  /* to the lead, with a census; `kind` says whether an agent called hy_stop */
    NEWS_CLOSED,  /* from the lead, with the total if the model has `between` */
    NEWS_GOAL,    /* to the lead */
    NEWS_FAILURE, /* with a fault */
    NEWS_END,     /* from the lead; `kind` is an end_kind */
    NEWS_LAST     /* nothing more comes from this node until the next advance */
} news_kind;

typedef struct {
    uint16_t what, kind;
    uint32_t size; /* of the body, which follows, padded to 8 */
    hy_id id;
    moment when;
} news;

enum { EVERY_NODE = -1 };

void proxies_tell(horizon *h, int node, news item, const void *body);
/* NEWS_BIRTH or NEWS_SHOWN, with the entity's latest public state. */
void proxies_tell_state(horizon *h, news_kind what, entity *one);
void proxies_tell_clock(horizon *h, entity *one);
void proxies_want(horizon *h, entity *proxy, moment when);

/* Sends what has been told. */
void proxies_flush(horizon *h);
/* Takes in all that has come, having waited up to `timeout` for the first. False if nothing had. */
bool proxies_listen(horizon *h, int64_t timeout);
/* Flushes and listens if it is time to. For between any two stages. */
void proxies_gossip(horizon *h);
