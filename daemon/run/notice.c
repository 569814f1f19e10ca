#include "daemon/run/notice.h"

#include <stdarg.h>
#include <stdio.h>

void notice(notices to, const char *format, ...) {
    if (!to.take)
        return;
    char text[2048];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    to.take(to.context, text);
}
