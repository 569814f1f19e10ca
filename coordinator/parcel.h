/* The team's mail, for team.c and collective.c. */
#pragma once

#include "coordinator/team.h"

typedef enum { PARCEL_NOTE, PARCEL_PASSED, PARCEL_DATA, PARCEL_UP, PARCEL_DOWN } parcel_kind;

enum { ANY_RANK = -1 };

/* Sends what is in `bytes`, and empties it. Parcels of a collective carry the team's round. */
bool parcel_send(team *all, int rank, parcel_kind kind, buffer *bytes);
/* Waits for a parcel of this round, whose bytes replace those in `bytes`. Returns its sender, or -1. */
int parcel_await(team *all, int rank, parcel_kind kind, buffer *bytes);
