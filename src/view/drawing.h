/*
 * The graph as plain lines, for a terminal that scrolls. A * marks what is new or has changed:
 *
 *       A  fd 3 (f) ─┬─> rw, offset 4 ─┬─> inode 2 <── notes
 *     * B  fd 3 (f) ─┘                 │
 *       B  mapping ────────────────────┘
 */
#pragma once

#include "view/graph.h"

/* A zeroed one has drawn nothing yet. */
struct drawing {
    struct lines lines; /* safe on a terminal */
    struct lines facts; /* what each line says, apart from its layout */
};

/* With `pids` as for node_lines(). Returns whether it differs from the last one drawn. */
bool drawing_update(struct drawing *drawing, const struct graph *graph, bool pids);

/* With a heading, and the marked lines in bold. */
void drawing_print(FILE *out, const struct drawing *drawing, int indent);

void drawing_clear(struct drawing *drawing);
