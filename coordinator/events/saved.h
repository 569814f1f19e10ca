/* PIECE_EVENTS: what a checkpoint holds besides the agents. saved_format.h gives the format. */
#pragma once

#include "agents/piece.h"
#include "coordinator/events/timeline.h"

/* Only at a whole step. False if the writer failed or memory ran out. */
bool saved_write(const timeline *line, piece_writer *writer);
/* Pieces may come in any order, before or after the agents, while one worker is bound. When all have come,
 * saved_finish checks them against each other and rebuilds the guest lists. */
bool saved_load(timeline *line, const piece *one, fault *error);
bool saved_finish(timeline *line, fault *error);
