#include "runtime/fault.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

bool fault_set(fault *error, fault_kind kind, const char *format, ...) {
    if (error->kind != FAULT_NONE)
        return false;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    error->kind = kind;
    return false;
}

bool fault_locate(fault *error, const char *format, ...) {
    char place[sizeof error->text / 2];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(place, sizeof place, format, arguments);
    va_end(arguments);
    fault located = {0};
    fault_set(&located, error->kind, "%s: %s", place, error->text);
    *error = located;
    return false;
}

bool fault_out_of_memory(fault *error) { return fault_set(error, FAULT_RUN, "out of memory"); }
