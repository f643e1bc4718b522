/* The walk over /proc for everything that holds a file. */
#pragma once

#include "base/bounded.h"
#include "snapshot/process_holders.h"

struct proc_walk {
    struct reference **references;
    size_t count;
    struct bounded_result *results; /* which they point into */
    size_t result_count;
};

/* Takes about a second at most to give up on a process. Replaces skipped, hints and unreadable. */
struct proc_walk proc_walk(struct snapshot *snapshot, const struct proc_scope *scope);
void proc_walk_free(struct proc_walk *walk);
