/* Help, made from the tables of commands and settings. */
#include "daemon/commands/arguments.h"
#include "daemon/scenario/table.h"

void help_overview(FILE *to, const command *const *commands) {
    fputs("Hyla runs agent-based simulations, on all cores and across machines.\n\n"
          "Usage: hyla COMMAND [ARGUMENTS]\n\nCommands:\n",
          to);
    for (; *commands; commands++)
        if ((*commands)->summary)
            fprintf(to, "  %-9s %s\n", (*commands)->name, (*commands)->summary);
    fputs("\nhyla COMMAND --help describes one, hyla help settings lists a scenario's settings, and\n"
          "hyla --version names this release. To begin: hyla run life\n",
          to);
}

void help_command(const command *which) {
    const char *operands = which->operands ? which->operands : "";
    printf("Usage: hyla %s%s%s%s\n\n%s\n", which->name, *operands ? " " : "", operands,
           command_flag(which, 0) ? " [FLAGS]" : "", which->summary ? which->summary : "");
    if (which->details)
        printf("\n%s\n", which->details);
    const flag *each;
    for (int i = 0; (each = command_flag(which, i)); i++) {
        char usage[80];
        const char *value = each->value ? each->value : "";
        snprintf(usage, sizeof usage, "--%s%s%s", each->name, *value && *value != '[' ? " " : "", value);
        printf("%s  %-21s %s\n", i ? "" : "\nFlags:\n", usage, each->help);
    }
}

void help_settings(void) {
    for (const setting *row = settings_table; row->path; row++) {
        buffer takes = {0};
        setting_describe(row, &takes);
        printf("%.*s%s: %s", (int)strcspn(row->path, "*"), row->path, strchr(row->path, '*') ? "NAME" : "",
               takes.failed ? "" : takes.data);
        if (row->initial)
            printf(" [%s]", row->initial);
        printf("\n    %s\n", row->help);
        buffer_free(&takes);
    }
}
