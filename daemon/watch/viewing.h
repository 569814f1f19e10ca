/* What `hyla watch` does with a live feed or a recording: print JSON lines, or serve the page until it is
 * interrupted. */
#pragma once

#include "daemon/watch/source.h"

/* `page` is where to serve it, as for page_server_new; NULL prints JSON lines. */
bool view_live(feed_source *source, const char *page, fault *error);
bool view_recording(const char *path, const char *page, fault *error);
