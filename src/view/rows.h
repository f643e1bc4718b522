/* The graph as lines of a terminal, in four columns that share out its width. */
#pragma once

#include "view/graph.h"

#define JOINT_COLUMNS 4

/* An inode has as many rows as its holders or its names need. */
struct row {
    const struct node *inode;
    const struct node *holder; /* or NODE_UNSEEN; NULL when they have run out */
    const struct node *name;   /* likewise */
    size_t name_line;          /* which of node_lines() */
    bool first;                /* of its inode's */
};

/* How much is left out for want of room. Each step includes those before it. */
enum brevity {
    BREVITY_NONE,
    BREVITY_SHORT_DESCRIPTIONS,
    BREVITY_NO_COUNTS,
    BREVITY_NO_STATE,
};

/* Widths are without the joints between the columns. The names have the rest. */
struct layout {
    enum brevity brevity;
    int processes, descriptions, inodes;
};

/* The caller frees them. They point into the graph. */
struct row *rows_build(const struct graph *graph, size_t *count);

struct layout rows_lay_out(const struct row *rows, size_t count, int columns);

/* The description that a row's holder leads to; or that holder, if it has none. */
const struct node *row_middle(const struct row *row);

/* The text of each column; "" if it has none. A name is cut at its start if it is too wide. */
struct string row_process(const struct row *row);
struct string row_holder(const struct row *row);
struct string row_description(const struct row *row, enum brevity brevity);
struct string row_inode(const struct row *row, enum brevity brevity);
struct string row_name(const struct row *row, int columns);
