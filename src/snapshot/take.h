/*
 * Filling in a snapshot. No request reaches the filesystem. Each takes one that is empty or was
 * filled before: then a process that was skipped, and is still in exec, is not waited for again.
 */
#pragma once

#include "client/connection.h"
#include "snapshot/shortlist.h"

#define SNAPSHOT_ALL INT64_MAX

/* A mount, with at most that many inodes. */
bool snapshot_take(struct snapshot *snapshot, struct connection *connection, int64_t limit);

/* Likewise, but looks only into the processes on the shortlist, and keeps that up to date. */
bool snapshot_take_among(struct snapshot *snapshot, struct connection *connection, int64_t limit,
                         struct shortlist *shortlist);

/* Its two halves: what the daemon says, and the holders that /proc shows on any device. */
bool snapshot_ask(struct snapshot *snapshot, struct connection *connection, int64_t limit);
void snapshot_find_holders(struct snapshot *snapshot, dev_t device);

/* As snapshot_ask(), with any arguments of "status" in protocol/socket.h, which it takes over. */
bool snapshot_ask_for(struct snapshot *snapshot, struct connection *connection, json_t *arguments);
