/* What the kernel says of the sockets of our network namespace: addresses, and other ends. */
#pragma once

#include "snapshot/snapshot.h"

#include <stddef.h>
#include <stdint.h>

struct socket_info {
    uint64_t ino;
    uint64_t peer;     /* 0 if there is none on this machine */
    char address[160]; /* "unix /run/x", "tcp 127.0.0.1:80 to 127.0.0.1:5000" */
    char ends[2][56];  /* of an internet socket: ours and theirs */
};

struct sockets {
    struct socket_info *items;
    size_t count;
};

/* Unix, TCP and UDP sockets. The caller frees the items. */
struct sockets sockets_read(void);

const struct socket_info *sockets_find(const struct sockets *sockets, uint64_t ino);

/* Gives a socket its address and its peer. The list is read when it is first needed. */
void sockets_describe(struct sockets *sockets, struct snapshot_inode *inode);
