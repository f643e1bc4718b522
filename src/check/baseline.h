/* A file of known failures. docs/check.md gives its form. */
#pragma once

#include "check/entry.h"

struct baseline {
    struct known_line {
        char *text;    /* as it was written */
        char *pattern; /* NULL for a comment */
        bool varies;
    } * lines;
    size_t count;
};

/* Reports a file that cannot be read, or a bad line. */
bool baseline_load(struct baseline *baseline, const char *path);
void baseline_clear(struct baseline *baseline);

/* Sets `known` and `mended`. */
void baseline_judge(const struct baseline *baseline, struct check_entry *entry);

/* Writes the failures, and keeps what the old one says of other checks, and its comments. */
bool baseline_save(const struct baseline *old, const char *path, const struct check_entry *entries,
                   size_t count);
