/* Who keeps a mount's inodes alive, found in /proc. No request reaches the filesystem. */
#pragma once

#include "client/connection.h"

/*
 * Gives each of a status's inodes its "holders" and "unseen_handles" (docs/holders.md), and puts
 * the nameless first, the largest at the top. Holders that share a description are adjacent.
 */
void holders_add(json_t *status, const struct mount *mount);

/* The daemon's status with the holders added; or NULL, and the connection says why. */
json_t *holders_status(struct connection *connection, size_t limit);
