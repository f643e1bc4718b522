/* What a script's processes hold after a step, as the graph that the terminal and the page draw. */
#pragma once

#include "script/run/runner.h"
#include "view/graph.h"

/* A zeroed one is empty. */
struct picture {
    struct graph graph;
    bool partial;             /* there are more than TABLES_FILES_MAX files */
    bool has_space;           /* a daemon told the figures in `snapshot` */
    struct snapshot snapshot; /* the daemon's */
    struct snapshot tables;
    struct snapshot_inode *inodes; /* parts of those two, in the order of their first appearance */
    size_t inode_count;
};

/* Replaces the last one that was taken of that runner. */
void picture_take(struct picture *picture, const struct runner *runner);
void picture_clear(struct picture *picture);
