/* From the references that a walk found to the holders of a snapshot's inodes. */
#pragma once

#include "snapshot/proc.h"

/* Gives an inode's key to each reference that is known only by its path, and has that inode's. */
void attach_match_paths(const struct snapshot *snapshot, const struct proc_walk *walk);

/*
 * Replaces the holders with the references that are not NULL. Our own are left out, unless the
 * inodes are a daemon's, and only ours explain one.
 */
void attach_holders(struct snapshot *snapshot, const struct proc_walk *walk, bool of_daemon);

/* Numbers an inode's descriptions, from the one after the last. */
void attach_number_descriptions(struct snapshot_inode *inode, size_t *last_id);
