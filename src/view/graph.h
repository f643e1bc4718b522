/*
 * The picture that DOT, the screen and a lesson's page all draw. Each node has at most one arrow:
 *
 *     bash[12] fd 3 ─┬─> rw, offset 4 ─┬─> f
 *     cat[14]  fd 0 ─┘                 │
 *     less[9]  mapping ────────────────┘
 */
#pragma once

#include "snapshot/snapshot.h"

enum node_kind {
    NODE_INODE,
    NODE_DESCRIPTION,
    NODE_HOLDER,
    NODE_UNSEEN, /* the inode's unseen_handles; or, with none, whatever keeps one with no holder */
};

struct node {
    enum node_kind kind;
    const struct snapshot_inode *inode;
    const struct holder *holder; /* of a description, the first to share it */
    const struct node *target;   /* NULL for an inode */
    size_t position;             /* of its arrow, among those to its target */
    size_t arrows;               /* that point at it */
};

/* It points into the inodes that it was built from. */
struct graph {
    struct node *nodes;         /* each is followed by those that lead to it */
    const struct node **rows;   /* those that nothing points at, in the same order */
    const struct node **tables; /* the holders: each process's together, descriptors first */
    size_t node_count, row_count, holder_count;
};

struct graph graph_build(const struct snapshot_inode *inodes, size_t count);
void graph_free(struct graph *graph);
