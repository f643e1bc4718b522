/*
 * The picture that DOT, the screen and a lesson's page all draw. Each node has at most one arrow:
 *
 *     bash[12] fd 3 ─┬─> rw, offset 4 ─┬─> inode 2 <─┬─ f
 *     cat[14]  fd 0 ─┘                 │             └─ dir/g
 *     less[9]  mapping ────────────────┘
 */
#pragma once

#include "base/lines.h"
#include "view/format.h"

enum node_kind {
    NODE_INODE,
    NODE_DESCRIPTION,
    NODE_HOLDER,
    NODE_UNSEEN, /* the inode's unseen_handles; or, with none, whatever keeps one with no holder */
    NODE_NAME,
    NODE_UNKNOWN_NAMES, /* all of an inode's links that have no NODE_NAME */
};

struct node {
    enum node_kind kind;
    const struct snapshot_inode *inode;
    const struct holder *holder; /* of a description, the first to share it */
    const struct node *target;   /* NULL for an inode */
    size_t position;             /* of its arrow, among those to its target from the same side */
    size_t arrows;               /* that point at it from the left */
    size_t names;                /* that point at it from the right */
    const char *path;            /* of a name */
    const struct snapshot_hidden_name *hidden; /* of a name; or NULL */
    /* Of a pipe's write end, and of its descriptor: the reader that it keeps waiting; or NULL. */
    const struct holder *stuck_reader;
};

/* It points into the inodes that it was built from. */
struct graph {
    struct node *nodes;         /* each is followed by those that lead to it, names last */
    const struct node **tables; /* the holders: each table's together, descriptors first */
    size_t node_count, holder_count;
};

struct graph graph_build(const struct snapshot_inode *inodes, size_t count);
void graph_free(struct graph *graph);

bool node_is_name(const struct node *node);

/* Whether two holders are drawn in one table: a process's, or that of a thread with its own. */
bool node_shares_table(const struct node *one, const struct node *other);

/* For an inode that no directory can hold, "pipe 7", "socket 8" or the like; otherwise empty. */
struct string node_anonymous_title(const struct node *node);

struct string node_unknown_names(const struct node *node); /* "2 unknown names" */

/* Of a description: whether its offset means anything; and "rw, offset 4" or "write end". */
bool node_has_offset(const struct node *node);
struct string node_description(const struct node *node);

/*
 * The text of a node's box, made safe for a terminal; none if it has no box. A holder's starts with
 * the title of its table. With `pids`, a process is "bash[12]", and otherwise "bash".
 */
struct lines node_lines(const struct node *node, bool pids);

/* The last of an inode's lines: its address, its other end, who waits in vain, and its locks. */
void node_add_remarks(struct lines *lines, const struct node *node, bool pids);
