/* What nodes and commands keep on disk. A node's state folder holds
 *     lock
 *     points/RUN/ATTEMPT/   recovery points, while the run is on this node
 *     runs/RUN/             a detached run: job, nodes, results/, paused while it is, and end.json
 *                           once it has ended; upload until the job has come whole
 *     sent-models/HASH.c    source that came with a run
 * where each name is a number that this side has formatted. */
#pragma once

#include "transports/endpoint.h"

#include <limits.h>
#include <stdint.h>

typedef struct {
    char text[PATH_MAX];
} file_path;

/* Leaves room in a file_path for what goes inside a state folder. */
enum { STATE_PATH_MOST = PATH_MAX - 512 };

/* $XDG_STATE_HOME/hyla/`name`. */
bool path_of_user_state(const char *name, file_path *path, fault *error);
file_path path_of_points(const char *state, uint64_t run);
file_path path_of_attempt(const char *state, uint64_t run, uint64_t attempt);
/* `inside` may be "". */
file_path path_of_run(const char *state, uint64_t run, const char *inside);
file_path path_join(const char *folder, const char *name);

/* A file of addresses, one a line. Reading adds endpoints, and is false if there are none. */
bool nodes_file_write(const char *path, const endpoint *nodes, int count, fault *error);
bool nodes_file_read(const char *path, buffer *nodes);

/* Adds the ids that name the entries of a folder, as uint64_t. */
void folder_list_ids(const char *folder, buffer *ids);
/* Adds a file's bytes, with a zero after the end. Sets errno. */
bool file_read(const char *path, buffer *bytes);
/* Synced, and all or nothing. */
bool file_replace(const char *path, const void *bytes, size_t size, fault *error);
