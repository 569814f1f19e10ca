/* final-links.csv. A link may lead to an agent that has died, which shows only when all have come, so the
 * links are kept until then. All zeros is an empty one. */
#pragma once

#include "agents/piece.h"

typedef struct {
    buffer living; /* ids, rising */
    buffer links;  /* input_links */
} links_file;

/* Agents come in order of id. */
bool links_file_add(links_file *network, const schema *rules, const agent_record *agent, fault *error);
bool links_file_save(const links_file *network, const char *folder, const schema *rules, fault *error);
void links_file_free(links_file *network);
