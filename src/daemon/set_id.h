/* The set-user-ID and set-group-ID bits that a file loses when it is changed. */
#pragma once

#include "core/inode.h"
#include "daemon/compat.h"

/* For a setattr of those fields. Returns the bits, or -EPERM. */
int set_id_bits_lost(const struct inode *inode, int which, uid_t caller_uid);

/* For a write or an fallocate. */
void set_id_before_write(struct inode *inode);
