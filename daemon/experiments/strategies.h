/* How a comparison of strategies is told. */
#pragma once

#include "daemon/experiments/comparison.h"

/* `findings` has one for each metric that is shown. */
void strategies_tell(const comparison *test, const finding *findings, buffer *page, buffer *text);
/* Adds the pictures and the charts to the page. */
void strategies_show_pictures(const comparison *test, const finding *findings, buffer *page);
void strategies_show_charts(const comparison *test, const finding *findings, buffer *page);
json_t *strategies_json(const comparison *test, const finding *findings);
