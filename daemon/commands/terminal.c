#include "daemon/commands/terminal.h"

#include "runtime/clock.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define CLEAR_LINE "\r\033[K"
#define REDRAW_EVERY (100 * MILLISECOND)

static bool on_terminal(void) {
    const char *kind = getenv("TERM");
    return isatty(STDERR_FILENO) && !(kind && strcmp(kind, "dumb") == 0);
}

static void print_notice(void *context, const char *text) {
    (void)context;
    char *shown = strdup(text);
    /* Messages quote files, whose control characters must not steer the terminal. */
    for (char *at = shown; at && *at; at++)
        if ((unsigned char)*at < ' ' && *at != '\n' && *at != '\t')
            *at = '?';
    fprintf(stderr, "%s%s\n", on_terminal() ? CLEAR_LINE : "", shown ? shown : "out of memory");
    free(shown);
}

notices terminal_notices(void) { return (notices){print_notice, NULL}; }

void shell_quote(buffer *text, const char *word) {
    bool plain = *word;
    for (const char *letter = word; *letter; letter++)
        plain &= isalnum((unsigned char)*letter) || strchr("%+,-./:=@_", *letter);
    if (plain) {
        buffer_printf(text, "%s", word);
        return;
    }
    buffer_printf(text, "'");
    for (; *word; word++)
        buffer_printf(text, "%s%c", *word == '\'' ? "'\\'" : "", *word);
    buffer_printf(text, "'");
}

static int terminal_columns(void) {
    struct winsize size;
    return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col ? size.ws_col : 80;
}

static void spell_time_left(char *text, size_t size, double seconds) {
    if (seconds < 90)
        snprintf(text, size, "%.0f s left", seconds);
    else if (seconds < 90 * 60)
        snprintf(text, size, "%.0f min left", seconds / 60);
    else if (seconds < 48 * 3600)
        snprintf(text, size, "%.1f h left", seconds / 3600);
    else
        snprintf(text, size, "%.0f days left", seconds / 86400);
}

static void draw(const progress *bar, int64_t done, double seconds) {
    static const char filled[] = "##############################", empty[] = "..............................";
    double rate = (double)(done - bar->first) / seconds;
    char left[48] = "", figures[160], line[256];
    if (rate > 0)
        spell_time_left(left, sizeof left, (double)(bar->total - done) / rate);
    int length = snprintf(figures, sizeof figures, "%" PRId64 "/%" PRId64 " %s  %.*f/s  %s", done, bar->total,
                          bar->unit, rate < 1 ? 2 : rate < 100, rate, left);
    int columns = terminal_columns() - 1, width = columns - length - 3;
    width = width < 0 ? 0 : width < (int)strlen(filled) ? width : (int)strlen(filled);
    int full = done < bar->total ? (int)((double)done / (double)bar->total * width) : width;
    snprintf(line, sizeof line, "[%.*s%.*s] %s", full, filled, width - full, empty, figures);
    fprintf(stderr, CLEAR_LINE "%.*s", columns, line);
}

void progress_show(progress *bar, int64_t done) {
    int64_t now = clock_now();
    /* The rate is that of the work, so the clock waits while there is nothing to count, as during set-up. */
    if (!bar->started || done < bar->first)
        bar->started = now;
    if (now - (bar->drawn ? bar->drawn : bar->started) < REDRAW_EVERY || now == bar->started ||
        !on_terminal())
        return;
    bar->drawn = now;
    draw(bar, done, (double)(now - bar->started) / SECOND);
}

void progress_clear(progress *bar) {
    if (bar->drawn)
        fputs(CLEAR_LINE, stderr);
    bar->drawn = 0;
}
