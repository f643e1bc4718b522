/* The locks that the kernel keeps itself, as it does for any filesystem but lastclosefs. */
#pragma once

#include "snapshot/reference.h"

/* Adds those that are held through that descriptor, for its process. */
void locks_add_held(struct snapshot_inode *inode, const struct reference *descriptor);

/*
 * Once the inodes have their holders: drops repeats, and adds the waiters, and the locks that no
 * descriptor in sight has, from /proc/locks.
 */
void locks_complete(struct snapshot *snapshot);
