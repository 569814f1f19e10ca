/* libconfig misreads some ordinary text without a word: large and whole numbers, backslashes, whatever
 * follows an unclosed comment. It refuses much else with no cause, and @include opens files. So it is given
 * only the structure of a scenario: this rewrites a file, line for line, with no comments, with every value
 * as a quoted string for the settings table to read, and with each name as *NUMBER*NAME, its dots as stars.
 */
#pragma once

#include "daemon/input/text.h"

bool scenario_normalise(text_file *file, buffer *normal);

static inline const char *normalised_name(const char *name) { return strchr(name + 1, '*') + 1; }
