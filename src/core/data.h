/*
 * The bytes of a regular file. Nothing here asks whether the file has a name.
 * Within a block, the bytes past the end of the file are always zero.
 */
#pragma once

#include "core/model.h"

#include <sys/uio.h>

/* What a read of that size needs from its caller. */
#define DATA_PIECES(size) ((size) / BLOCK_BYTES + 2)
#define DATA_SCRATCH_BYTES(size) (DATA_PIECES(size) * BLOCK_BYTES)

/*
 * Points the pieces at the bytes, which are good until the next change, and returns how many
 * pieces there are. Blocks that are not in memory are put in the scratch space.
 */
int data_read(struct fs *fs, struct inode *inode, int64_t offset, size_t size, struct iovec *pieces,
              char *scratch);

/* Whether there is space for all of a write. */
bool data_fits(struct fs *fs, struct inode *inode, int64_t offset, uint64_t size);

/* Writes what fits, and counts it in `written`. The error is what stopped it. No time moves. */
int data_write(struct fs *fs, struct inode *inode, int64_t offset, const char *bytes, size_t size,
               size_t *written);

int data_truncate(struct fs *fs, struct inode *inode, int64_t size);

/* As fallocate(): reserving, with or without FALLOC_FL_KEEP_SIZE, and punching holes. */
int data_allocate(struct fs *fs, struct inode *inode, int mode, int64_t offset, int64_t length);

/* As lseek() with SEEK_DATA or SEEK_HOLE: an offset, or a negative errno. */
int64_t data_seek(struct inode *inode, int64_t offset, int whence);

/* For an image: fills a hole with a mark. */
int data_restore(struct fs *fs, struct inode *inode, uint64_t number, char *mark);

void data_discard(struct fs *fs, struct inode *inode);
