/* scenario.cfg. libconfig's own writer keeps too few digits for a run to be repeated. */
#include "daemon/input/number.h"
#include "daemon/scenario/table.h"

typedef struct {
    buffer *text;
    const char *section; /* a path in the open section */
    int length;          /* of that section's name, or 0 */
} writing;

static void write_value(buffer *text, const setting *row, const char *value) {
    double real;
    int64_t whole;
    bool bare = strcmp(value, "true") == 0 || strcmp(value, "false") == 0 ||
                (!value[strspn(value, "0123456789+-.e")] && number_read_real(value, &real));
    /* Other programs that use libconfig misread a large number without an L, but text must come back as it
     * is. */
    bool large = !value[strspn(value, "0123456789-")] &&
                 (!number_read_integer(value, &whole) || whole != (int32_t)whole);
    if (bare && !(large && (row->kind == SETTING_TEXT || row->kind == SETTING_MODEL))) {
        buffer_printf(text, "%s%s", value, large ? "L" : "");
        return;
    }
    buffer_printf(text, "\"");
    for (; *value; value++)
        buffer_printf(text, "%s%c", *value == '"' || *value == '\\' ? "\\" : "", *value);
    buffer_printf(text, "\"");
}

static void enter_section(writing *now, const char *path) {
    int length = strchr(path, '.') ? (int)strcspn(path, ".") : 0;
    if (length == now->length && strncmp(path, now->section, length) == 0)
        return;
    if (now->length)
        buffer_printf(now->text, "};\n");
    if (length)
        buffer_printf(now->text, "%.*s = {\n", length, path);
    now->section = path;
    now->length = length;
}

static void write_setting(writing *now, const setting *row, const char *path, const char *value) {
    enter_section(now, path);
    buffer_printf(now->text, "%s%s = ", now->length ? "    " : "", path + now->length + (now->length > 0));
    write_value(now->text, row, value);
    buffer_printf(now->text, ";\n");
}

bool scenario_write(const scenario *chosen, buffer *text) {
    writing now = {.text = text, .section = ""};
    for (const setting *row = settings_table; row->path; row++) {
        size_t stem = strcspn(row->path, "*");
        if (!row->path[stem]) {
            const char *value = scenario_get(chosen, row->path);
            /* Defaults that only another command reads would be noise in a run's scenario. */
            if (value || (row->initial && row->size))
                write_setting(&now, row, row->path, value ? value : row->initial);
            continue;
        }
        for (size_t i = 0; i < chosen->count; i++)
            if (strncmp(chosen->entries[i].path, row->path, stem) == 0)
                write_setting(&now, row, chosen->entries[i].path, chosen->entries[i].value);
    }
    enter_section(&now, "");
    return !text->failed;
}
