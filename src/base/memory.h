/* Allocation for the command line, which has nothing to save: out of memory, it exits with 2. */
#pragma once

#include <stddef.h>

/* Returns its argument, unless that is NULL: must(strdup(name)). */
void *must(void *allocated) __attribute__((returns_nonnull));

char *must_format(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));

/* As text_escape_into(), with room for all of it. */
char *must_escape(const char *text) __attribute__((returns_nonnull));

/* Zeroed, and not NULL even for none. */
void *must_array(size_t count, size_t size) __attribute__((returns_nonnull));

#define FREE_ALL(...)                                                \
    do {                                                             \
        void *all_[] = {__VA_ARGS__};                                \
        for (size_t i_ = 0; i_ < sizeof(all_) / sizeof(*all_); i_++) \
            free(all_[i_]);                                          \
    } while (0)

/* Adds a zeroed item to an array that only this has grown, and is that item. */
#define APPEND(items, count) \
    ((items) = must_grow(items, count, sizeof(__typeof__(*(items)))), &(items)[(count)++])
void *must_grow(void *items, size_t count, size_t size) __attribute__((returns_nonnull));
