/*
 * Asking a mount's daemon. Nothing here holds the mount, so it can be unmounted meanwhile.
 *
 * Errors, in all of client/ and snapshot/: a function that fails reports why in one line, and
 * returns false, NULL or FEED_ENDED. A caller that has its own words for it, or cannot print just
 * then, makes the connection quiet.
 */
#pragma once

#include "client/discovery.h"
#include "client/location.h"

#include <jansson.h>

struct connection {
    int fd;
    pid_t daemon; /* 0 if unknown */
    struct mount mount;
    bool quiet;
    char error[256]; /* of the last failure */
    bool gone;       /* it was that the daemon hung up, or is not there */
};

/* Connects to the daemon of the mount that holds the path. */
bool connection_open(struct connection *connection, const char *path);
bool connection_open_location(struct connection *connection, const struct location *location);
bool connection_open_mount(struct connection *connection, const struct mount *mount, bool quiet);
void connection_close(struct connection *connection);

/* Sends a command of protocol/socket.h, taking over its arguments (or NULL), and gives the reply.
 */
json_t *connection_ask(struct connection *connection, const char *command, json_t *arguments);

/* Likewise, for a reply that says no more than that it was done. */
bool connection_tell(struct connection *connection, const char *command, json_t *arguments);

/* Whether the daemon answers at all. */
bool connection_ping(struct connection *connection);

/* The halves of connection_ask(). */
void connection_send(struct connection *connection, const char *command, json_t *arguments);
json_t *connection_receive(struct connection *connection);

/* Notes a failure, and reports it unless the connection is quiet. Returns false. */
bool connection_fail(struct connection *connection, enum daemon_state state);

/* Reports the last failure of a quiet connection after all. */
void connection_report(const struct connection *connection);
