/* Running the C compiler, $CC or cc, on a model. */
#pragma once

#include "runtime/buffer.h"
#include "runtime/fault.h"

typedef struct {
    const char *source, *include_folder;
    const char *object; /* to write */
    const char *rule;   /* to write: the files that were read, as a rule of make */
} compilation;

/* The command, without its flags. */
const char *compiler_name(void);
/* What the compiler says is added to `said`, as text. */
bool compiler_run(compilation job, buffer *said, fault *error);
