/* btrfs copies on write, so there even overwriting a file takes room, unless it is told not to. */
#pragma once

#include <stdbool.h>

bool btrfs_holds(int fd);

/* The rest are for a file on any filesystem. */

/* Freed space is not counted as free until the next commit of btrfs, which this waits for. */
void btrfs_count_freed(int fd);

/* Only an empty file can be changed. */
void btrfs_avoid_copying(int fd);
bool btrfs_copies(int fd);
