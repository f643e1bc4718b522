/* When a change to a file takes away its set-user-ID and set-group-ID bits. */
#pragma once

#include "core/inode.h"

/* The bits that a setattr of those FUSE_SET_ATTR_ fields clears. Ask before changing the inode. */
mode_t set_id_bits_lost(const struct inode *inode, int which, uid_t caller_uid);
