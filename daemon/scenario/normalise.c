#include "daemon/scenario/normalise.h"

#include "daemon/scenario/table.h"

#include <ctype.h>

enum { LARGEST_FILE = 1 << 20, DEEPEST = 16, MOST_NAMES = 2000 };

typedef enum { WANT_NAME, WANT_EQUALS, WANT_VALUE, AFTER_VALUE } expectation;

typedef struct {
    text_file *file;
    buffer *normal;
    expectation wants;
    int depth, names;
    struct {
        char closer;
        int64_t line;
    } open[DEEPEST + 1];
    int64_t comment_line; /* where an unclosed comment began, or 0 */
    int64_t name_line;    /* of the last name */
    bool after_string;    /* so that another may continue it */
    bool comma_owed;      /* written only if another element follows */
    char name[64];
} reading;

static bool in_list(const reading *now) { return now->depth && now->open[now->depth].closer != '}'; }
static void emit(reading *now, char c) { buffer_add(now->normal, &c, 1); }
static bool starts(const char *text, const char *start) { return strncmp(text, start, strlen(start)) == 0; }

static void begin_value(reading *now) {
    if (now->comma_owed)
        emit(now, ',');
    now->comma_owed = false;
    now->wants = AFTER_VALUE;
}

static void emit_quoted(reading *now, char c) {
    if (c == '"' || c == '\\')
        emit(now, '\\');
    emit(now, c);
}

static size_t typographic_quote(const char *text) {
    static const char *const quotes[] = {"\u201C", "\u201D", "\u201E", "\u2018",
                                         "\u2019", "\u00AB", "\u00BB"};
    for (size_t i = 0; i < sizeof quotes / sizeof *quotes; i++)
        if (starts(text, quotes[i]))
            return strlen(quotes[i]);
    return 0;
}

static size_t quote_at(const char *text) {
    return *text == '"' || *text == '\'' ? 1 : typographic_quote(text);
}

/* Each read_ function returns what follows the token, or NULL after an error. */
#define REFUSE(now, ...) (text_refuse((now)->file, __VA_ARGS__), NULL)

/* A backslash is itself, as in a Windows path, except before a quote or another backslash. */
static const char *read_string(reading *now, const char *at) {
    char opener = quote_at(at) == 1 ? *at : 0;
    begin_value(now);
    emit(now, '"');
    for (at += quote_at(at); *at; at++) {
        size_t closer = opener ? *at == opener : *at == '"' ? 1 : typographic_quote(at);
        if (closer) {
            emit(now, '"');
            return at + closer;
        }
        at += *at == '\\' && (at[1] == '\\' || at[1] == '"');
        emit_quoted(now, *at);
    }
    return REFUSE(now, "a quote is not closed on this line");
}

static bool ends_word(const char *at, const char *start) {
    return !*at || strchr(";,{}[]()#\"=", *at) || text_blank(at) || starts(at, "/*") ||
           (starts(at, "//") && (at == start || at[-1] != ':'));
}

static const char *read_word(reading *now, const char *start) {
    const char *at = start;
    begin_value(now);
    emit(now, '"');
    if (starts(at, "\u2212")) {
        emit(now, '-');
        at += strlen("\u2212");
    }
    for (; !ends_word(at, start); at++)
        emit_quoted(now, *at);
    emit(now, '"');
    if (at == start)
        return REFUSE(now, "%s needs a value before \"%.20s\"", now->name, at);
    if (!in_list(now) && *at == ',' && isdigit((unsigned char)at[1]))
        return REFUSE(now,
                      "%s has a comma in its number; write decimals as 0.5, thousands as 1000, "
                      "and lists in [ ]",
                      now->name);
    return at;
}

static const char *read_name(reading *now, const char *at) {
    size_t length = strspn(at, SETTING_NAME_CHARACTERS);
    if (starts(at, "@include"))
        return REFUSE(now, "a scenario cannot @include; use --set to vary one");
    if (!isalpha((unsigned char)*at) && *at != '_')
        return REFUSE(now, "a setting's name should come here, not \"%.20s\"", at);
    if (++now->names > MOST_NAMES)
        return REFUSE(now, "a scenario has at most %d settings", MOST_NAMES);
    snprintf(now->name, sizeof now->name, "%.*s", (int)length, at);
    /* With its number in front, libconfig takes no name for true or false, or for a repeat. */
    buffer_printf(now->normal, " *%d*", now->names);
    for (size_t i = 0; i < length; i++)
        emit(now, at[i] == '.' ? '*' : at[i]);
    now->wants = WANT_EQUALS;
    now->name_line = now->file->line;
    return at + length;
}

static const char *read_opener(reading *now, const char *at) {
    if (now->depth == DEEPEST)
        return REFUSE(now, "brackets nest at most %d deep", DEEPEST);
    if (in_list(now))
        return REFUSE(now, "the list %s takes plain values only", now->name);
    now->open[++now->depth].closer = *at == '{' ? '}' : *at == '[' ? ']' : ')';
    now->open[now->depth].line = now->file->line;
    now->wants = *at == '{' ? WANT_NAME : WANT_VALUE;
    emit(now, *at);
    return at + 1;
}

static const char *read_closer(reading *now, const char *at) {
    if (!now->depth || now->open[now->depth].closer != *at)
        return REFUSE(now, "this %c closes nothing", *at);
    now->depth--;
    now->comma_owed = false;
    now->wants = AFTER_VALUE;
    emit(now, *at);
    return at + 1;
}

static const char *read_after_value(reading *now, const char *at, bool after_string) {
    if (in_list(now)) {
        if (*at != ',')
            return REFUSE(now, "a comma or %c should come before \"%.20s\"", now->open[now->depth].closer,
                          at);
        now->comma_owed = true;
        now->wants = WANT_VALUE;
        return at + 1;
    }
    if (after_string && *at == '"') {
        now->after_string = true;
        return read_string(now, at);
    }
    emit(now, ';');
    now->wants = WANT_NAME;
    return at + (*at == ';' || *at == ',');
}

static const char *read_token(reading *now, const char *at) {
    bool after_string = now->after_string;
    now->after_string = false;
    if (now->wants == WANT_EQUALS) {
        if (*at != '=' && *at != ':' && *at != '{')
            return REFUSE(now, "= should follow \"%s\"; a comment starts with #", now->name);
        emit(now, '=');
        now->wants = WANT_VALUE;
        return at + (*at != '{');
    }
    if (strchr("}])", *at) && (now->wants != WANT_VALUE || in_list(now)))
        return read_closer(now, at);
    if (now->wants == AFTER_VALUE)
        return read_after_value(now, at, after_string);
    if (now->wants == WANT_NAME)
        return *at == ';' ? at + 1 : read_name(now, at);
    if (strchr("{[(", *at))
        return read_opener(now, at);
    now->after_string = quote_at(at) > 0;
    return now->after_string ? read_string(now, at) : read_word(now, at);
}

static bool read_line(reading *now, const char *at) {
    while (at && *at) {
        if (now->comment_line) {
            const char *end = strstr(at, "*/");
            if (!end)
                break;
            now->comment_line = 0;
            at = end + 2;
        } else if (*at == '#' || starts(at, "//")) {
            break;
        } else if (starts(at, "/*")) {
            now->comment_line = now->file->line;
            at += 2;
        } else {
            at = text_blank(at) ? at + text_blank(at) : read_token(now, at);
        }
    }
    emit(now, '\n');
    return at != NULL;
}

static bool check_end(reading *now) {
    if (now->comment_line) {
        now->file->line = now->comment_line;
        return text_refuse(now->file, "the comment that starts here is not closed with */");
    }
    if (now->depth) {
        now->file->line = now->open[now->depth].line;
        return text_refuse(now->file, "what opens here is not closed with %c", now->open[now->depth].closer);
    }
    now->file->line = now->name_line;
    return now->wants == WANT_NAME || now->wants == AFTER_VALUE ||
           text_refuse(now->file, "%s has no value", now->name);
}

bool scenario_normalise(text_file *file, buffer *normal) {
    reading now = {.file = file, .normal = normal};
    size_t size = 0;
    for (const char *line; (line = text_line(file));) {
        if ((size += strlen(line) + 1) > LARGEST_FILE)
            return text_refuse(file, "a scenario file is at most %d MB", LARGEST_FILE >> 20);
        if (!read_line(&now, line))
            return false;
    }
    emit(&now, 0);
    return !file->error->kind && check_end(&now) && (!normal->failed || fault_out_of_memory(file->error));
}
