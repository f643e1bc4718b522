/* Asking a mount's daemon. Nothing here holds the mount, so it can be unmounted meanwhile. */
#pragma once

#include "common/mounts.h"

#include <jansson.h>

struct connection {
    int fd;
    struct mount mount;
    char error[256]; /* why connection_try() failed */
    bool gone;       /* the daemon hung up */
};

/* Connects to the daemon of the mount that holds the path, or reports why not. */
bool connection_open(struct connection *connection, const char *path);
bool connection_open_mount(struct connection *connection, const struct mount *mount);
void connection_close(struct connection *connection);

/*
 * Sends a command of common/protocol.h, taking over the reference to its arguments (an object,
 * or NULL). Returns the reply, or NULL: connection_ask() reports why, connection_try() is silent.
 */
json_t *connection_ask(struct connection *connection, const char *command, json_t *arguments);
json_t *connection_try(struct connection *connection, const char *command, json_t *arguments);

/* As connection_ask(), for a reply that says no more than that it was done. */
bool connection_tell(struct connection *connection, const char *command, json_t *arguments);
