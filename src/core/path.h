/* Paths from the root, in the form that struct event describes. */
#pragma once

#include "core/model.h"

struct path {
    char buffer[EVENT_PATH_SIZE];
};

/* The result lasts as long as the struct path and the inode do. */
const char *path_of_entry(const struct entry *entry, struct path *path);

/* Its oldest name, or its last one. */
const char *path_of_inode(const struct inode *inode, struct path *path);
