/*
 * The three-table picture in rows of text, one for each holder:
 *
 *     bash[12] fd 3 ─┬─> rw, offset 4 ─┬─> f
 *     cat[14]  fd 0 ─┘                 │
 *     less[9]  fd 4 ───> ro, offset 0 ─┘
 */
#pragma once

#include <jansson.h>
#include <stdbool.h>

/* How a row's line meets those of the rows that lead to the same thing. */
enum joint {
    JOINT_ALONE,
    JOINT_FIRST,
    JOINT_MIDDLE,
    JOINT_LAST,
    JOINT_PASSED, /* no line starts here, but one goes by */
    JOINT_NONE,
};

struct row {
    const json_t *inode;
    const json_t *holder; /* NULL in the row for those that cannot be seen */
    enum joint to_description;
    enum joint to_inode;
};

struct rows {
    struct row *items; /* for the caller to free; they point into the status */
    size_t count;
};

struct rows rows_of(const json_t *status);

/* Whether the row is the one that shows what its joint leads to. */
bool joint_leads(enum joint joint);

/* Five columns wide. */
const char *joint_text(enum joint joint);
