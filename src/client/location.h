/* Where a path leads, found without waiting long for a filesystem on the way. */
#pragma once

#include "base/mounts.h"

struct location {
    const char *path;
    int error;          /* ETIMEDOUT: the lookup waits, and the rest is of as far as it came */
    mode_t mode;        /* only the type */
    bool ours;          /* it is on a lastclosefs mount, */
    bool is_root;       /* and is its mount point */
    struct mount mount; /* if ours */
};

struct location location_find(const char *path);
