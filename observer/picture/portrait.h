/* The picture of a final frame, drawn as its pieces pass. Only a small network is held, to lay it out. */
#pragma once

#include "agents/report.h"

typedef struct portrait portrait;

/* NULL if memory ran out. */
portrait *portrait_new(const schema *rules);
void portrait_take(portrait *picture, const piece *one);
/* Adds the PNG file. False if memory ran out. */
bool portrait_png(portrait *picture, buffer *file);
void portrait_free(portrait *picture);
