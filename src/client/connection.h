/* Asking a mount's daemon. Nothing here holds the mount, so it can be unmounted meanwhile. */
#pragma once

#include "client/place.h"

#include <jansson.h>

struct connection {
    int fd;
    pid_t daemon; /* 0 if unknown */
    struct mount mount;
    char error[256]; /* why connection_try() failed */
    bool gone;       /* the daemon hung up */
};

/* Connects to the daemon of the mount that holds the path, or reports why not. */
bool connection_open(struct connection *connection, const char *path);
bool connection_open_place(struct connection *connection, const struct place *place);
bool connection_open_mount(struct connection *connection, const struct mount *mount);
void connection_close(struct connection *connection);

/* As connection_open_mount(), but silent. */
bool connection_try_mount(struct connection *connection, const struct mount *mount);

/*
 * Sends a command of protocol/socket.h, taking over the reference to its arguments (an object,
 * or NULL). Returns the reply, or NULL: connection_ask() reports why, connection_try() is silent.
 */
json_t *connection_ask(struct connection *connection, const char *command, json_t *arguments);
json_t *connection_try(struct connection *connection, const char *command, json_t *arguments);

/* As connection_ask(), for a reply that says no more than that it was done. */
bool connection_tell(struct connection *connection, const char *command, json_t *arguments);

/* Whether the daemon answers at all. Reports why not. */
bool connection_ping(struct connection *connection);

/* The halves of connection_try(). */
void connection_send(struct connection *connection, const char *command, json_t *arguments);
json_t *connection_receive(struct connection *connection);

/* Notes that what the daemon sent breaks the protocol. */
void connection_reject(struct connection *connection);
