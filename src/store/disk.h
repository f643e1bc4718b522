/*
 * The image's use of the disk that holds it. Even a deletion must be written to the log first, so
 * an image that filled the disk could never be emptied. It stops growing while there is a margin.
 * Others can fill that margin, so a nameless file keeps a reserve that they cannot. Between mounts
 * the reserve lies past the end of the image.
 */
#pragma once

#include "core/changes.h"
#include "store/log.h"

struct disk {
    struct log *log;
    int reserve; /* or -1 */
};

/* These give a negative errno on failure. */
int disk_measure(const struct disk *disk, struct room *room);

/* Frees a few megabytes, which go back to the disk with the log. Gives 1 if there may be more. */
int disk_shrink(const struct disk *disk);

bool disk_log_is_long(const struct disk *disk);

/* Returns whether the disk had room for it. */
bool disk_keep_reserve(struct disk *disk);

/* For the end of a mount, and the start of the next. A failure only leaves no reserve. */
void disk_leave_reserve(struct disk *disk);
void disk_free_left_reserve(const struct disk *disk);

/* Returns whether there was one. */
bool disk_release_reserve(struct disk *disk);
