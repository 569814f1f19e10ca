/* Names as people type them: choices, and "did you mean". */
#pragma once

#include "runtime/buffer.h"

/* Set `typed` and zero the rest, then offer each known name. */
typedef struct {
    const char *typed;
    int distance;
    char best[128]; /* empty while nothing is close */
    char phrase[160];
} guess;

void guess_consider(guess *nearest, const char *known);
/* Takes `known` as close, whatever its spelling. */
void guess_prefer(guess *nearest, const char *known);
/* "; did you mean X?", or `otherwise` if nothing was close. */
const char *guess_phrase(guess *nearest, const char *otherwise);

/* `choices` is "a|b|c". The place of a name, in any case, or -1. */
int choices_find(const char *choices, const char *name);
/* False if there is no such place. */
bool choices_name(const char *choices, long place, char *name, size_t size);
/* Adds "a, b or c". */
void choices_describe(const char *choices, buffer *text);
/* guess_phrase among the choices, or "". */
const char *choices_guess(const char *choices, guess *nearest);

/* Takes true, yes, on, 1 and their opposites and initials, in any case. */
bool truth_read(const char *text, bool *value);
