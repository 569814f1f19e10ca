/* Writes recording.hyla from a stage, for the thread that writes that stage. All zeros is a closed one. */
#pragma once

#include "observer/folder/output.h"
#include "observer/stage.h"

typedef struct {
    output file;
    void *compressor;
    buffer messages;
    uint32_t sequence;     /* of the last frame written; 0 if the next must find its place in the file */
    int64_t next_row;      /* step */
    size_t whole, changes; /* bytes of the last whole frame, and of the changes since */
} recorder;

bool recorder_open(recorder *tape, const char *folder, bool resume, fault *error);
/* The next frame replaces those from its step on. */
void recorder_rewind(recorder *tape);
/* Adds the scene's frame, after the rows up to it. */
bool recorder_add(recorder *tape, const stage *show, fault *error);
bool recorder_close(recorder *tape, const stage *show, fault *error);
void recorder_free(recorder *tape);
