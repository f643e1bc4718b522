/* What stat() reports. */
#pragma once

#include "core/model.h"

enum touch {
    TOUCH_ATIME = 1,
    TOUCH_MTIME = 2,
    TOUCH_CTIME = 4,
};

void attributes_get(const struct inode *inode, struct stat *info);

/* A directory also counts its "." and its subdirectories' "..", until it is removed. */
uint32_t attributes_nlink(const struct inode *inode);

/* Sets those times to now. Every change to an inode comes through here, and so reaches an image. */
void attributes_touch(struct fs *fs, struct inode *inode, enum touch times);

/* After a read: moves the access time as the relatime mount option does. */
void attributes_accessed(struct fs *fs, struct inode *inode);
