/* A snapshot in words. */
#pragma once

#include "snapshot/snapshot.h"

#include <stdio.h>

/* Each inode, who holds it, and what would free it. */
void listing_print(const struct snapshot *snapshot);

/* Every holder on the device, one a line: what keeps a mount busy. */
void listing_print_holders(FILE *out, const struct snapshot *snapshot);

void listing_print_inode(const struct snapshot_inode *inode, const struct snapshot *snapshot);

/* What may hold more than was seen: sockets with descriptors in flight, and unreadable processes.
 */
void listing_print_hints(const struct snapshot *snapshot);

void listing_print_locks(const struct snapshot_inode *inode, const char *indent);
