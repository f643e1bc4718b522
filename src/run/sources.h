/* The program's source files, read once each. */
#pragma once

#include "view/format.h"

#define SOURCES_MAX 64
#define SOURCE_BYTES_MAX (1 << 20)

struct source {
    const char *path; /* a frame's */
    char *text;       /* NULL if it cannot be read, or is too large */
    bool on_page;
    size_t page_index;
};

/* A zeroed one is empty. */
struct sources {
    struct source items[SOURCES_MAX];
    size_t count;
};

/* NULL if there is no text to show. The path may be NULL. */
struct source *sources_find(struct sources *sources, const char *path);

/* Without its indentation, and safe on a terminal; "" if there is no such line. */
struct string source_line(const struct source *source, int line);

void sources_clear(struct sources *sources);
