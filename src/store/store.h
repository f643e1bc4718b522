/*
 * Keeps a filesystem in an image. Names and attributes are all loaded at the mount, and the core
 * works on them as it does without an image. File data stays here until it is read.
 */
#pragma once

#include "core/fs.h"

struct store;

/* Negative where none was given. */
struct store_limits {
    int64_t blocks;
    int64_t inodes;
};

/*
 * Makes the image if there is none, checks it, and loads it into an empty filesystem, whose backing
 * it becomes. Orphans are loaded too, for inode_reclaim(). Limits that are given will be stored;
 * the others are filled in from the image, or the size from the disk that holds it.
 *
 * An image that is refused has not been changed. Returns NULL having reported why.
 */
struct store *store_open(const char *path, struct fs *fs, struct store_limits *limits);

/* Commits nothing. */
void store_close(struct store *store);

/* Gives a few megabytes of freed space back to the disk. Returns whether there is more. */
bool store_shrink(struct store *store);
bool store_may_shrink(const struct store *store);
