/* An error, worded for a user. It holds no pointer, so it can be copied and mailed. */
#pragma once

#include <stdbool.h>

/* Also the command's exit status. */
typedef enum { FAULT_NONE = 0, FAULT_RUN = 1, FAULT_INPUT = 2 } fault_kind;

typedef struct {
    fault_kind kind;
    char text[1020];
} fault;

/* Records an error unless one is recorded already. Always false, for `return fault_set(...)`. */
bool fault_set(fault *error, fault_kind kind, const char *format, ...) __attribute__((format(printf, 3, 4)));
/* Puts "PLACE: " before the text. Always false. */
bool fault_locate(fault *error, const char *format, ...) __attribute__((format(printf, 2, 3)));
bool fault_out_of_memory(fault *error);
