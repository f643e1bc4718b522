/*
 * The life of an image's log. It exists from a commit until the mount is next idle:
 *
 *   log_begin   make IMAGE-wal; mark the image with its salt, and sync that
 *   log_sync    sync the log; then mark the image with the number of frames
 *   log_empty   copy the log into the image, and sync; clear the mark, and sync; remove the log
 *
 * After a crash at any step, the mark says which log the image needs, and how much of it.
 * Each function gives 0 or a negative errno.
 */
#pragma once

#include "store/image.h"

struct log {
    struct image *image;
    int directory; /* where the log was made, or -1 */
    char name[NAME_MAX + 1];
    bool begun;
};

/* Takes over the log that a crash left, or removes one that log_check() did not need. */
int log_open(struct log *log, struct image *image);
void log_close(struct log *log);

/* Call before every transaction. */
int log_begin(struct log *log);
int log_sync(struct log *log);
int log_empty(struct log *log);

bool log_exists(const struct log *log);
int64_t log_bytes(const struct log *log);
