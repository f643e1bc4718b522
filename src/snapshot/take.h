/*
 * Filling in a snapshot. No request reaches the filesystem. Each takes one that is empty or was
 * filled before: then a process that was skipped, and is still in exec, is not waited for again.
 */
#pragma once

#include "client/connection.h"
#include "snapshot/snapshot.h"

#define SNAPSHOT_ALL INT64_MAX

/* A mount, with at most that many inodes. */
bool snapshot_take(struct snapshot *snapshot, struct connection *connection, int64_t limit);

/* Its two halves: what the daemon says, and the holders that /proc shows on any device. */
bool snapshot_ask(struct snapshot *snapshot, struct connection *connection, int64_t limit);
void snapshot_find_holders(struct snapshot *snapshot, dev_t device);
