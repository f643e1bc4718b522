/* One look at one holder: what the walk over /proc gives, before it is gathered by inode. */
#pragma once

#include "snapshot/snapshot.h"

#include <stdio.h>
#include <sys/stat.h>

enum record_type {
    RECORD_HOLDER,
    RECORD_HINT, /* the holder is a socket, and the size is the number of descriptors in flight */
    RECORD_UNREADABLE,
};

/* As a job of base/bounded.h writes it. The path follows, and then the descriptor's lock lines. */
struct reference {
    size_t record_size;
    enum record_type record;
    struct holder holder; /* the inode's number is 0 if only the path is known */
    bool examined; /* by statx(), which gives the rest; the link count and sizes may be unknown */
    bool deleted;  /* the path is one that the file no longer has */
    int mount_id;
    mode_t mode;
    dev_t special; /* of a device */
    int64_t nlink, size, bytes;
    struct statx_timestamp born, changed;
    char path[];
};

/* One with nothing known of its file. */
struct reference reference_new(enum holder_kind kind);

/* Fills it in from the kernel's cache: no request reaches a filesystem that obeys statx(). */
bool reference_examine(struct reference *reference, int directory, const char *path);

/* The path is as /proc gives it, with " (deleted)" if so. */
void reference_write(FILE *out, const struct reference *reference, const char *path,
                     const char *lock_lines);

const char *reference_lock_lines(const struct reference *reference);

/* Whether a path from /proc is marked as deleted. A file can also have that in its name. */
bool path_is_marked_deleted(const char *path);
