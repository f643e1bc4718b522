/*
 * For a watcher, which cannot afford every process at every look: the processes worth looking into.
 * They are those that held something last time, those that were named or born since, and a share of
 * the others in turn. A zeroed one has seen none, so its first look is at all.
 */
#pragma once

#include "snapshot/snapshot.h"

/* Every process is looked into at least once in this many looks. */
#define SHORTLIST_TURNS 16

struct shortlist {
    pid_t *named;
    pid_t *seen; /* all that there were at the last look, in order */
    size_t named_count, seen_count;
    unsigned turn;
};

void shortlist_clear(struct shortlist *list);

/* Puts a process on the list for the next look. */
void shortlist_add(struct shortlist *list, pid_t pid);

/* Likewise, each that opened a handle in the snapshot, holds anything there, or was skipped. */
void shortlist_add_snapshot(struct shortlist *list, const struct snapshot *snapshot);

/* Given every process, moves those for this look to the front, and returns their number. */
size_t shortlist_choose(struct shortlist *list, pid_t *pids, size_t count);
