/* Making a snapshot's inodes from references alone, where no daemon lists them. */
#pragma once

#include "snapshot/filesystems.h"
#include "snapshot/proc.h"

/* Whether it is a pipe, a FIFO, a socket or a terminal: something with another end. */
bool gather_is_channel(const struct reference *reference);

/* Adds an inode for a file that need have no holder. Call before gather_inodes(). */
void gather_add(struct snapshot *snapshot, const struct reference *reference);

/*
 * Adds an inode for each file that the references lead to, with its holders and locks. One that is
 * known only by its path, and is no other inode's, must be deleted to count.
 */
void gather_inodes(struct snapshot *snapshot, const struct proc_walk *walk,
                   struct filesystems *known);

bool gather_is_terminal(mode_t mode, dev_t special);
