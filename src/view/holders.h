/* Being replaced by snapshot/take.h. */
#pragma once

#include "client/connection.h"
#include "view/proc.h"

/*
 * Gives each of a status's inodes its "holders" and "unseen_handles" (docs/holders.md), and puts
 * the nameless first, the largest at the top. Holders that share a description are adjacent.
 * The status itself gets "skipped".
 */
void holders_add(json_t *status, const struct mount *mount);

/* The daemon's status with the holders added; or NULL, and the connection says why. */
json_t *holders_status(struct connection *connection, size_t limit);

/* One of "holders", but for its "description"; and "skipped". */
json_t *holders_describe(const struct reference *reference);
json_t *holders_skipped(const struct references *found);
