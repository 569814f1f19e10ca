/* agents.csv, written as the agents come. All zeros is a closed one. */
#pragma once

#include "agents/piece.h"
#include "observer/folder/output.h"

typedef struct {
    output file;
    const schema *rules;
    bool steps;
    buffer columns;
    buffer type_names[HY_MAX_TYPES];
} agents_file;

/* With `steps`, adds a column for each agent's own step. */
bool agents_file_open(agents_file *table, const char *folder, const schema *rules, bool steps, fault *error);
bool agents_file_add(agents_file *table, const agent_record *agent, fault *error);
bool agents_file_close(agents_file *table, fault *error);
/* Frees it, and removes a file that was not closed. */
void agents_file_free(agents_file *table);
