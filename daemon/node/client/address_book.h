/* Where this user has sent runs, so that commands need only a run's id: $XDG_STATE_HOME/hyla/sent/RUN/ holds
 * `nodes`, and `folder` if the run named one. It is a convenience, so a failure to write it is no error. */
#pragma once

#include "daemon/node/state_files.h"

void address_book_note(uint64_t run, const endpoint *nodes, int count);
void address_book_note_folder(uint64_t run, const char *folder);
void address_book_forget(uint64_t run);

/* Adds uint64_t ids. */
void address_book_list(buffer *runs);
/* These add what was noted, and are false if nothing was. */
bool address_book_nodes(uint64_t run, buffer *nodes);
bool address_book_folder(uint64_t run, buffer *folder);

/* A fetch may replace a folder that is marked as a copy of the same run, unless a run has written there
 * since. */
void copy_mark(const char *folder, uint64_t run);
bool copy_is_unchanged(const char *folder, uint64_t run);
