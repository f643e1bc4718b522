/* A list of strings that owns them. A zeroed one is empty. */
#pragma once

#include <stddef.h>

struct lines {
    char **items;
    size_t count;
};

void lines_add(struct lines *lines, const char *format, ...) __attribute__((format(printf, 2, 3)));
void lines_clear(struct lines *lines);
