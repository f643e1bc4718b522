/* The one mount that this daemon serves. */
#pragma once

#include "base/mounts.h"
#include "core/model.h"
#include "daemon/compat.h"
#include "daemon/options.h"

extern struct fs mounted;
extern struct options mount_options;
extern struct mount mount_entry; /* in the mount table, as it was when it was made */

/* The kernel's numbers for inodes and handles are their addresses, good until forget or release. */
struct inode *inode_of(fuse_ino_t node);
struct handle *handle_of(const struct fuse_file_info *file);
fuse_ino_t node_of(const struct inode *inode);
