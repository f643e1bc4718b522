/* Finding the daemon of a mount among the sockets of protocol/socket.h, and waiting for it. */
#pragma once

#include "base/mounts.h"

#include <stdint.h>

#define DAEMON_PATIENCE_NS (10 * NS_PER_S)

struct daemon {
    int fd;
    pid_t pid; /* 0 if unknown */
};

enum daemon_state {
    DAEMON_READY,
    DAEMON_STOPPED,
    DAEMON_SILENT, /* until the deadline */
    DAEMON_ABSENT,
    DAEMON_HUNG_UP,
    DAEMON_SENSELESS, /* what it sent breaks the protocol */
};

/* READY; ABSENT; or as discovery_wait(), if of several none answers. */
enum daemon_state discovery_connect(const struct mount *mount, struct daemon *daemon);

/* READY once there is something to read; SILENT; or, soon, STOPPED. */
enum daemon_state discovery_wait(const struct daemon *daemon, int64_t deadline_ns);
