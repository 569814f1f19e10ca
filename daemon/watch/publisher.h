/* Serves a stage over ZeroMQ, on a thread of its own. A subscriber gets nothing until it asks, so nothing
 * queues for one that is slow. */
#pragma once

#include "observer/observer.h"

/* For observer_options.open_feed. Off loopback, only holders of keys that the user trusts get in. Closing
 * sends each subscriber what it lacks, asked for or not, and gives that a few seconds to leave. NULL on
 * error. */
outlet *publisher_open(stage *show, const char *address, fault *error);
