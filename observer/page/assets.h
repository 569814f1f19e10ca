/* The files of observer/page/web, built in. */
#pragma once

typedef struct {
    const char *name, *text;
} page_asset;

/* Ends with a NULL name. */
extern const page_asset page_assets[];
