/* What speculative events did, so that it can be undone: state saving, rollback and fossil collection.
 * The functions that note a deed do nothing unless the worker is speculating. */
#pragma once

#include "coordinator/events/timeline.h"

typedef struct deed deed;

/* One handling of one event. It stays readable until the round is committed, even once undone. */
struct record {
    stamp at; /* other workers read these two, which never change */
    int worker;
    bool undone, received, dropped, stopping;
    event *event;
    record *earlier; /* of the same process */
    deed *deeds;     /* the last first */
    const fault *failure;
    vitals vitals; /* as they were, like `state` */
    char state[];  /* unless the state has a shadow */
};

/* Makes the record of an event that is about to be handled, after rolling back the process's later ones. */
void history_open(worker *self, event *next);
/* After the event's function, however that ended. */
void history_close(worker *self);
void history_note_failure(worker *self);

void history_note_sent(worker *self, event *sent, int receiver);
/* Call it before the bytes, which belong to the running process, are changed. */
void history_note_bytes(worker *self, void *bytes, size_t size);
/* Call these once the list has changed. */
void history_note_listed(worker *self, buffer *list, size_t index);
void history_note_unlisted(worker *self, buffer *list, size_t index, listing gone);
void history_note_birth(worker *self, person *who);
/* Also sees to it that the person is freed, with or without speculation. */
void history_note_removal(worker *self, person *who);

/* Gives the running event the person as it is at the event's time, and keeps other workers off it until
 * history_close. May abandon the turn rather than wait for one of them. */
void history_claim_person(worker *self, person *who);
/* Call it after that, before the bytes are changed. */
void history_note_write(worker *self, person *who, size_t offset, size_t size);

/* Undoes the event and its process's later ones, unless that is done already. They become pending again. */
void history_roll_back(worker *self, record *first);
/* Rolls back everything past the worker's limit. */
void history_trim(worker *self);
/* For when no worker has anything left to do in the round. Empties the history. */
void history_commit(worker *self);
