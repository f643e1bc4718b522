/*
 * A handle is our side of one open file description. close() reaches us as two requests: a flush
 * for every descriptor, which can fail, and a release after the last one, which cannot.
 */
#pragma once

#include "core/fault.h"
#include "core/model.h"

/* Opening is in two steps, so that open(O_CREAT) can fail before it has made a file. */
int handle_new(struct fs *fs, int flags, struct handle **made);
void handle_open(struct fs *fs, struct handle *handle, struct inode *inode);
void handle_discard(struct fs *fs, struct handle *handle);

/* It gives an error only if it wrote nothing. */
struct call_result handle_write(struct fs *fs, struct handle *handle, int64_t offset,
                                const char *bytes, size_t size);

/* For dirty pages from the kernel's cache. No time moves. If they could not be kept it returns
 * false, and the error waits for a flush or fsync. */
bool handle_write_back(struct fs *fs, struct handle *handle, int64_t offset, const char *bytes,
                       size_t size);

struct call_result handle_fsync(struct fs *fs, struct handle *handle);

/* Drops the owner's record locks, and says what close() is to report, and when. */
struct call_result handle_flush(struct fs *fs, struct handle *handle, uint64_t lock_owner);

void handle_release(struct fs *fs, struct handle *handle);
