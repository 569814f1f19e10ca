#include "daemon/commands/command.h"
#include "daemon/commands/terminal.h"
#include "daemon/run/built_in.h"
#include "daemon/run/folder.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#define PLACEHOLDER "STARTER"
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"

enum { LONGEST_NAME = 60 };

static bool write_starter(const char *path, const char *text, const char *name, fault *error) {
    FILE *file = fopen(path, "wxe");
    if (file) {
        for (const char *at; (at = strstr(text, PLACEHOLDER)); text = at + strlen(PLACEHOLDER))
            fprintf(file, "%.*s%s", (int)(at - text), text, name);
        fputs(text, file);
    }
    return (file && fclose(file) == 0) ||
           fault_set(error, FAULT_INPUT, "cannot write %s: %s", path, strerror(errno));
}

static int run(const arguments *given, fault *error) {
    char folder[PATH_MAX / 2], path[PATH_MAX];
    snprintf(folder, sizeof folder, "%s", given->operands[0]);
    for (size_t length = strlen(folder); length && folder[length - 1] == '/';)
        folder[--length] = 0;
    const char *name = strrchr(folder, '/') ? strrchr(folder, '/') + 1 : folder;
    if (!*name || *name == '-' || name[strspn(name, NAME_CHARACTERS)] || strlen(name) > LONGEST_NAME)
        return fault_set(error, FAULT_INPUT,
                         "a model's name is up to %d letters, digits, _ and -, not \"%.100s\"", LONGEST_NAME,
                         name);
    for (int writing = 0; writing < 2; writing++)
        for (const built_in_file *file = built_in_starter; file->name; file++) {
            snprintf(path, sizeof path, "%s/%.60s%s", folder, name, strrchr(file->name, '.'));
            if (!writing && access(path, F_OK) == 0)
                return fault_set(error, FAULT_INPUT, "%s exists already; choose another name", path);
            if (writing &&
                !(folder_make(folder, 0777, error) && write_starter(path, file->text, name, error)))
                return error->kind;
        }
    buffer word = {0};
    snprintf(path, sizeof path, "%s/%.60s.cfg", folder, name);
    shell_quote(&word, path);
    printf("Wrote %s/%s.c and %s. To run it:\n  hyla run %s\n", folder, name, path,
           word.failed ? path : word.data);
    buffer_free(&word);
    return 0;
}

const command new_command = {
    .name = "new",
    .operands = "NAME",
    .least = 1,
    .most = 1,
    .summary = "Start a model of your own, in NAME/NAME.c and NAME/NAME.cfg.",
    .run = run,
};
