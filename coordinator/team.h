/* The conductors of a run, as one of them sees them. Only that conductor's actor may call these. A collective
 * is called by every member in the same order. A call is false once the run has failed here or anywhere, with
 * the cause in `error`; so no call hangs on a lost node. A team of one sends no mail. */
#pragma once

#include "agents/report.h"

typedef struct team {
    hy_actor *self;
    int rank, size;
    const hy_address *members;
    fault *error;
    node_figures figures; /* the team counts traffic, rounds and time blocked */
    int lost;             /* the rank that was out of reach, or -1 */
    /* Gets the mail that is not the team's. */
    void (*other_mail)(void *context, const hy_mail *mail);
    void *context;

    bool finishing; /* set before the last collective, after which members may end */

    uint64_t round;
    uint64_t monitored[MAX_NODES / 64];
    buffer parcels, notes, current;
    size_t notes_read;
} team;

/* Folds `from` into `into`. Any order and grouping must give the same bytes. */
typedef void (*team_merge)(void *into, const void *from, size_t size);

/* Adds 64-bit integers, wrapping. */
void team_merge_sums(void *into, const void *from, size_t size);
/* Bitwise or: a broadcast, if all members but one give zeros. */
void team_merge_bits(void *into, const void *from, size_t size);

/* Collective: everybody ends with the merge of everybody's `data`. */
bool team_reduce(team *all, void *data, size_t size, team_merge merge);
/* Collective, on `count` numbers. */
bool team_sum(team *all, int64_t *values, size_t count);
bool team_max(team *all, int64_t *values, size_t count);
/* Collective: `out[r]` goes to member r and is emptied; `in[r]` becomes what r sent here. Empty ones cost
 * nothing in a large team. It also reduces `data`, if `size` is above 0. */
bool team_exchange(team *all, buffer *out, buffer *in, void *data, size_t size, team_merge merge);

/* An ordered channel between two members. Fetching waits, and replaces what is in `bytes`. */
bool team_pass(team *all, int rank, const void *data, size_t size);
bool team_fetch(team *all, int rank, buffer *bytes);

/* Notes go to one member, in order, apart from collectives. */
bool team_send(team *all, int rank, const void *data, size_t size);

typedef struct {
    int from;
    const void *data; /* aligned to 8; lasts until the next call on the team */
    size_t size;
} team_note;

/* False also if no note came in time, or if other mail came first; then `error` is clear. */
bool team_receive(team *all, int64_t timeout, team_note *note);
/* Deals with the mail that has come, without waiting. */
bool team_poll(team *all);
/* Waits for one piece of mail, or for the time to pass, and deals with it. */
bool team_wait(team *all, int64_t timeout);

/* For the conductor. */
void team_take(team *all, const hy_mail *mail);
bool team_join(team *all);
void team_tell_failure(team *all);
void team_release(team *all);
