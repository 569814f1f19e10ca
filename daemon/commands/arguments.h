/* The command line, for main.c. */
#pragma once

#include "daemon/commands/command.h"

#include <stdio.h>

/* A command's flags one by one, those of scenarios first. NULL after the last. */
const flag *command_flag(const command *which, int index);
/* `words` follow the command's name. Call arguments_release either way. */
bool arguments_read(arguments *given, const command *which, char **words, int count, fault *error);
void arguments_release(arguments *given);

/* `commands` ends with NULL. */
void help_overview(FILE *to, const command *const *commands);
void help_command(const command *which);
void help_settings(void);
