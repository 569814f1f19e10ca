/* What the page is told about a stage. The caller holds the stage's lock. */
#pragma once

#include "observer/picture/snapshot.h"
#include "observer/stage.h"

/* The rows that one page has. All zeros is a new one. */
typedef struct {
    int64_t next_row;
    uint32_t rewinds;
} status_cursor;

/* Each adds JSON. */
void answer_schema(buffer *out, const stage *show);
/* The step, the state of the controls, each node's figures, and the rows that the page lacks. */
void answer_status(buffer *out, const stage *show, status_cursor *told, bool closing);
/* An agent, which may be NULL, and the layers under it or else at `place`, which may be NULL too. */
void answer_inspection(buffer *out, const scene *world, const layout *placing, const resident *one,
                       const spot *place);
