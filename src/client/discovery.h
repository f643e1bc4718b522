/* Finding the daemon of a mount among the sockets of protocol/socket.h, and waiting for it. */
#pragma once

#include "base/mounts.h"

#include <stdint.h>

#define DAEMON_PATIENCE_NS (10 * NS_PER_S)

struct daemon {
    int fd;
    pid_t pid; /* 0 if unknown */
};

/* Returns 0; ECONNREFUSED if there is none; or as discovery_wait() if of several none answers. */
int discovery_connect(const struct mount *mount, struct daemon *daemon);

/* Returns 0 once there is something to read, ETIMEDOUT, or soon EAGAIN if the daemon is stopped. */
int discovery_wait(const struct daemon *daemon, int64_t deadline_ns);
