/* Turns a trial's parameters and input into a schema and pieces. Mistakes fail the test. */
#pragma once

#include "tests/support/trial.h"

/* NULL, with `error`, if the model refuses. Adds the input to `pieces`, end to end. */
schema *input_prepare(const trial *what, buffer *pieces, fault *error);
/* The trial's parameters. Free them with free. */
void *input_params(const trial *what);
/* A piece_sink whose context is a buffer. */
bool pieces_append(void *pieces, const piece *one);
