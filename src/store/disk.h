/*
 * The image's use of the disk that holds it. Even a deletion must be written to the log first, so
 * an image that filled the disk could never be emptied. It stops growing while there is a margin.
 */
#pragma once

#include <sqlite3.h>
#include <stdbool.h>
#include <stddef.h>

/* The descriptor is any on that disk. */
struct disk {
    sqlite3 *db;
    int fd;
};

/* How many bytes of changes the next commit can take. It also keeps the log within bounds. */
size_t disk_measure(const struct disk *disk);

/* Gives a few megabytes of freed space back to the disk. Returns whether there is more. */
bool disk_shrink(const struct disk *disk);

sqlite3_file *disk_log(const struct disk *disk);
