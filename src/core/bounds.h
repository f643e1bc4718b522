/* Everything that a user can make has a limit. lastclosefs(1) states each of these. */
#pragma once

#include <stdint.h>

#define BLOCK_BYTES 4096
#define NAME_BYTES_MAX 255
#define LINKS_MAX 65000
#define HANDLES_MAX 1048576
#define LOCKS_MAX 65536
#define WAITERS_MAX 4096
#define FAULTS_MAX 256
#define NFS_CACHE_BYTES (64 << 20) /* that writes to a full disk seem to store, for each handle */
#define FALLOCATE_BYTES_MAX (INT64_C(256) << 30)

/* Attributes, link targets and second names share this much room for each inode allowed. */
#define EXTRA_BYTES_PER_INODE 1024
#define EXTRA_BYTES_PER_NAME 512

/* What size=0 and nr_inodes=0 stand for. */
#define BLOCKS_UNLIMITED (INT64_MAX / BLOCK_BYTES)
#define INODES_UNLIMITED (INT64_MAX / EXTRA_BYTES_PER_INODE)

/* What is left under a limit. An image can be mounted with a limit below what it holds. */
static inline uint64_t room_under(uint64_t limit, uint64_t used)
{
    return used < limit ? limit - used : 0;
}
