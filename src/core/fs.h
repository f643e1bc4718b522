/* The beginning and the end of a whole filesystem. */
#pragma once

#include "core/model.h"

/* Leaves it without a root, which is made by fs_make_root() or loaded from an image. */
void fs_init(struct fs *fs, const struct host *host);
int fs_make_root(struct fs *fs, mode_t permissions, uid_t uid, gid_t gid);
void fs_set_limits(struct fs *fs, uint64_t blocks, uint64_t inodes);

/* The kernel is gone: does the releases and forgets that it will never send. Orphans are freed. */
void fs_disconnect(struct fs *fs);

/* Gives back all memory, with no event and no change to an image. */
void fs_destroy(struct fs *fs);
