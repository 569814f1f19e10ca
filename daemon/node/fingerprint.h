/* Finding out, before a run starts, that two hosts would not compute the same. */
#pragma once

#include "daemon/node/protocol.h"

build_print fingerprint_build(void);
/* Refuses `theirs`, as a node says it to a coordinator. */
bool fingerprint_agrees(const build_print *own, const build_print *theirs, fault *error);
/* Of the types, fields, layers, metrics and parameters' values. */
uint64_t fingerprint_rules(const schema *rules);
