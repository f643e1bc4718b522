/* Whether an image's counts agree: what fsck is to ext4, but that it mends nothing. */
#pragma once

#include "store/files.h"

#include <jansson.h>
#include <sys/types.h>
#include <time.h>

struct inode_row {
    int64_t ino;
    mode_t mode;
    uid_t uid;
    gid_t gid;
    int64_t size;
    struct timespec times[3]; /* atime, mtime and ctime */
    dev_t device;
    const char *target;
};

/*
 * Is given the rows of the three large tables as they are checked, so that none is read twice.
 * Inodes come first, in order of number, and are then known by their place in that order. Each row
 * is sound, but the image may yet prove not to be. The functions give 0 or a negative errno.
 */
struct row_taker {
    int (*begin)(struct row_taker *taker, size_t inodes);
    int (*inode)(struct row_taker *taker, const struct inode_row *row);
    int (*entry)(struct row_taker *taker, size_t parent, const char *name, size_t inode);
    int (*block)(struct row_taker *taker, size_t inode, uint64_t number);
    int error; /* the first that one of them gave, after which none is called */
};

/*
 * A sentence for each kind of thing that is wrong, so an empty array if all is well. NULL for want
 * of memory. The taker may be NULL.
 */
json_t *verify_image(struct image *image, struct row_taker *taker);

/* False for want of memory. */
bool verify_add_problem(json_t *problems, const char *text);
