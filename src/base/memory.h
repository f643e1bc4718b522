/* Allocation for the command line, which has nothing to save: out of memory, it exits with 2. */
#pragma once

#include <stddef.h>

/* Returns its argument, unless that is NULL: must(strdup(name)). */
void *must(void *allocated) __attribute__((returns_nonnull));

char *must_format(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));
