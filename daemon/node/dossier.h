/* All that a node needs to coordinate a detached run, as one file: the job, the nodes, the results so far if
 * the run is resumed, and the input or checkpoint. It is a head, then sections of a kind, a size and bytes.
 */
#pragma once

#include "daemon/node/job.h"
#include "transports/endpoint.h"

#include <stdio.h>

typedef struct {
    const prepared_run *run;
    const buffer *nodes; /* endpoint */
    bool paused;
    const char *earlier; /* the folder of the run that this one continues, or NULL */
    piece_source source;
} dossier_contents;

typedef bool (*dossier_sink)(void *context, const void *bytes, size_t size, fault *error);

bool dossier_write(const dossier_contents *contents, dossier_sink sink, void *context, fault *error);

typedef struct {
    buffer job, nodes;
    bool paused;
    FILE *file;
    off_t size, body;
} dossier;

/* These are safe on any bytes. Call dossier_close either way. */
bool dossier_open(dossier *file, const char *path, fault *error);
/* Writes the earlier results into `folder`. */
bool dossier_unpack(dossier *file, const char *folder, fault *error);
/* The pieces from the first, unchecked. For one thread at a time. */
piece_source dossier_source(dossier *file);
void dossier_close(dossier *file);
