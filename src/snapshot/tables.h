/* The whole descriptor tables of a few processes, and of no others: what a lesson draws. */
#pragma once

#include "snapshot/snapshot.h"

#define TABLES_FILES_MAX 64

struct tables_request {
    const pid_t *pids;
    size_t pid_count;
    int fd_limit; /* descriptors from this one up are left out; or 0 */
    /* Files that count even with no descriptor: by a name, a mapping, a program or a directory. */
    const char *folder;           /* the first TABLES_FILES_MAX below it; or NULL */
    dev_t device;                 /* those on it that are held, without paths; or 0 */
    const struct inode_key *keys; /* those that are held, in order */
    size_t key_count;
};

/*
 * The snapshot is empty, or was filled before. Its mountpoint is the folder, and paths below that
 * are relative. Returns false if the folder has more files, or could not be read.
 */
bool tables_take(struct snapshot *snapshot, const struct tables_request *request);

/* Takes the folder off the start of each path that is below it. */
void tables_shorten_paths(struct snapshot *snapshot, const char *folder);
