#include "daemon/run/members.h"

#include "agents/field.h"

#include <stdio.h>
#include <string.h>

#ifdef HYLA_LIBDW
#include <dwarf.h>
#include <elfutils/libdw.h>
#include <fcntl.h>
#include <unistd.h>
#endif

/* A type's state, or the parameters. */
typedef struct {
    const char *type; /* NULL for the parameters */
    const hy_field *fields;
    size_t size;
    notices remarks;
} declared;

static void warn(const declared *of, const char *member) {
    if (of->type)
        notice(of->remarks,
               "warning: type '%s' %s that is not in .fields; other agents read it as 0, and the results "
               "leave it out",
               of->type, member);
    else
        notice(of->remarks, "warning: the parameters' struct %s that is not in .params; it is always 0",
               member);
}

/* Padding is smaller than the member after it or, at the end, than the largest member. */
static bool covers(const declared *of, size_t *gap) {
    size_t largest = 1;
    for (*gap = 0;;) {
        const hy_field *next = NULL;
        for (const hy_field *field = of->fields; field < of->fields + field_count(of->fields); field++)
            if (field->offset >= *gap && (!next || field->offset < next->offset))
                next = field;
        if (!next)
            return of->size - *gap < largest;
        if (next->offset - *gap >= next->size)
            return false;
        largest = next->size > largest ? next->size : largest;
        *gap = next->offset + next->size * next->length;
    }
}

static void guess_members(const declared *of) {
    size_t gap;
    char member[64];
    if (covers(of, &gap))
        return;
    snprintf(member, sizeof member, "seems to have a member after byte %zu", gap);
    warn(of, member);
}

#ifdef HYLA_LIBDW
static bool type_of(Dwarf_Die *entry, Dwarf_Die *type) {
    Dwarf_Attribute attribute;
    return dwarf_formref_die(dwarf_attr(entry, DW_AT_type, &attribute), type) &&
           dwarf_peel_type(type, type) == 0;
}

/* False for all but a named member of a known size. A bit-field has no place in bytes, and gets size 0. */
static bool place_member(Dwarf_Die *member, Dwarf_Die *type, Dwarf_Word *offset, Dwarf_Word *size) {
    Dwarf_Attribute attribute;
    *offset = *size = 0;
    return dwarf_tag(member) == DW_TAG_member && dwarf_diename(member) && type_of(member, type) &&
           (dwarf_hasattr(member, DW_AT_bit_size) ||
            (dwarf_formudata(dwarf_attr(member, DW_AT_data_member_location, &attribute), offset) == 0 &&
             dwarf_aggregate_size(type, size) == 0 && *size));
}

static const hy_field *field_within(const declared *of, size_t offset, size_t size) {
    for (const hy_field *field = of->fields; field < of->fields + field_count(of->fields); field++)
        if (field->offset < offset + size && offset < field->offset + field->size * field->length)
            return field;
    return NULL;
}

static void name_members(const declared *of, Dwarf_Die *owner, size_t start) {
    Dwarf_Die member, type;
    Dwarf_Word offset, size;
    for (int end = dwarf_child(owner, &member); !end; end = dwarf_siblingof(&member, &member)) {
        char text[256];
        if (!place_member(&member, &type, &offset, &size))
            continue;
        snprintf(text, sizeof text, "has a member '%s'", dwarf_diename(&member));
        if (!size || !field_within(of, start + offset, size))
            warn(of, text);
        else if (dwarf_tag(&type) == DW_TAG_structure_type)
            name_members(of, &type, start + offset);
    }
}

/* HY_PARAMS does not tell the struct's name, so it is known by its size and the names of its members. */
static bool has_every_field(const declared *of, Dwarf_Die *owner) {
    Dwarf_Die member, type;
    Dwarf_Word offset, size;
    int found = 0;
    for (int end = dwarf_child(owner, &member); !end; end = dwarf_siblingof(&member, &member)) {
        const hy_field *field = place_member(&member, &type, &offset, &size)
                                    ? field_named(of->fields, dwarf_diename(&member))
                                    : NULL;
        found += field && field->offset == offset;
    }
    return found == field_count(of->fields);
}

static bool describes(const declared *of, Dwarf_Die *entry, Dwarf_Die *owner) {
    const char *name = dwarf_diename(entry), *blank = of->type ? strrchr(of->type, ' ') : NULL;
    Dwarf_Word size;
    return name && dwarf_peel_type(entry, owner) == 0 && dwarf_tag(owner) == DW_TAG_structure_type &&
           dwarf_aggregate_size(owner, &size) == 0 && size == of->size &&
           (of->type ? strcmp(name, blank ? blank + 1 : of->type) == 0 : has_every_field(of, owner));
}

/* False if the object does not describe the struct. */
static bool read_members(const declared *of, const char *object) {
    int file = object ? open(object, O_RDONLY | O_CLOEXEC) : -1;
    Dwarf *information = file < 0 ? NULL : dwarf_begin(file, DWARF_C_READ);
    Dwarf_CU *unit = NULL;
    Dwarf_Die top, entry, owner;
    bool found = false;
    while (information && !found && dwarf_get_units(information, unit, &unit, NULL, NULL, &top, NULL) == 0)
        for (int end = dwarf_child(&top, &entry); !end && !found; end = dwarf_siblingof(&entry, &entry))
            found = describes(of, &entry, &owner);
    if (found)
        name_members(of, &owner, 0);
    dwarf_end(information);
    if (file >= 0)
        close(file);
    return found;
}
#else
static bool read_members(const declared *of, const char *object) {
    (void)of, (void)object;
    return false;
}
#endif

/* A struct cannot be empty, so one with no fields needs a spare member. */
static void check(declared of, const char *object) {
    if (field_count(of.fields) && !read_members(&of, object))
        guess_members(&of);
}

void members_check(const hy_model *model, const char *object, notices remarks) {
    for (const hy_type *type = model->types; type < model->types + HY_MAX_TYPES && type->name; type++)
        check((declared){type->name, type->fields, type->size, remarks}, object);
    check((declared){NULL, model->params, model->params_size, remarks}, object);
}
