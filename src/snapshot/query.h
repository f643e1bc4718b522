/* A snapshot of any filesystem, file or process: what `lastclose holders` shows. */
#pragma once

#include "snapshot/snapshot.h"

/* With no path and no pid, it asks for the deleted files of every local filesystem. */
struct query {
    char *const
        *paths; /* a directory asks for its filesystem's deleted files; a file, for itself */
    size_t path_count;
    const pid_t
        *pids; /* their descriptors, and whoever else holds their pipes, sockets and terminals */
    size_t pid_count;
    bool covered; /* also look under mount points, which reads the disk */
    bool quiet;   /* a failure is left in `error`, and not reported */
    char error[512];
};

/*
 * The snapshot is empty, or was filled before. Paths in it are absolute. It has a mountpoint only
 * if it is of one filesystem, and its totals are over all of them.
 */
bool query_take(struct snapshot *snapshot, struct query *query);
