/* btrfs copies on write, so there even overwriting a file takes room, unless it is told not to. */
#pragma once

#include <stdbool.h>

bool btrfs_holds(int fd);

/* These two are for a file on any filesystem. Only an empty file can be changed. */
void btrfs_avoid_copying(int fd);
bool btrfs_copies(int fd);
