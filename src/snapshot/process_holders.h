/* What one process holds. */
#pragma once

#include "snapshot/reference.h"
#include "snapshot/shortlist.h"

/* What is wanted: a holder that fits any of these. One known only by a path always comes too. */
struct proc_scope {
    dev_t device;                 /* any file on it; or 0 */
    bool deleted;                 /* any file that has no name */
    const struct inode_key *keys; /* in order */
    size_t key_count;
    bool mapped_keys;  /* any of them could be mapped */
    const pid_t *pids; /* every descriptor of these */
    size_t pid_count;
    bool only_pids;              /* look into no other process */
    struct shortlist *shortlist; /* look only into those that it chooses; or NULL */
};

/* Writes a reference for each holder that is in scope. It can wait: see proc.c. */
void process_holders_write(pid_t pid, const struct proc_scope *scope, FILE *out);

/* Likewise for the bind mounts of deleted files in our own namespace. */
void process_holders_write_our_mounts(const struct proc_scope *scope, FILE *out);

/* Fills in the comm, which never waits. */
void process_holders_name(struct process *process);
