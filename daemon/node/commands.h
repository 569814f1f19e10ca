/* The commands that serve nodes and use them. The last two are for a daemon to run. */
#pragma once

#include "daemon/commands/command.h"

extern const command node_command;
extern const command keys_command;
extern const command status_command;
extern const command pause_command;
extern const command resume_command;
extern const command stop_command;
extern const command fetch_command;
extern const command join_command;
extern const command drain_command;
extern const command node_worker_command;
extern const command node_coordinator_command;
