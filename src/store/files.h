/*
 * An image and its log, as SQLite reaches them: through descriptors of ours, and never by name.
 * So either can be renamed while in use, and no failure of the disk goes unseen.
 */
#pragma once

#include <errno.h>
#include <sqlite3.h>
#include <stdbool.h>
#include <stdint.h>

#define CAUSE_OVERWRITTEN ECANCELED /* an errno that no disk gives */

#define HEADER_BYTES 100 /* SQLite's, at the start of the image */

/* Kept in bytes of that header which SQLite leaves zero. The numbers are big-endian. */
struct mark {
    uint64_t log_salt;   /* which log belongs to the image; 0 if it has none */
    uint32_t log_frames; /* how much of that log has been synced */
    uint32_t lost_errno; /* why the latest changes could not be stored, or 0 */
};

struct files {
    sqlite3_vfs vfs; /* first, so that SQLite's pointer is ours too */
    char vfs_name[32];
    int image;
    int log;          /* -1 reads as an empty log */
    int writes;       /* an inotify descriptor that tells of writes to the image, or -1 */
    bool overwritten; /* by another program, after which it is neither read nor written */
    struct mark mark;
    int64_t log_synced_bytes;
    int cause;        /* the errno of the latest call that failed */
    int stop_cause;   /* of a failure after which SQLite may write nothing more */
    bool sync_failed; /* that failure was a sync */
    bool log_sync_failed;
    _Atomic int64_t bytes_read; /* another thread shows progress by it */
};

#define PAGE_BYTES_MAX 65536

struct image {
    struct files files;
    const char *path;
    sqlite3 *db;
    unsigned char header[HEADER_BYTES]; /* as it was found */
    uint32_t page_bytes;
    uint32_t log_frames; /* up to the latest commit */
};

/* Takes over the image's descriptor. It gives an SQLite result. */
int files_open(struct files *files, int image);
void files_close(struct files *files);

/* Begins to notice other programs' writes to the image. False, with errno, if it cannot. */
bool files_watch(struct files *files);

/* These give 0, -ENOSPC or -EIO, and leave the disk's own errno in `cause`. */
int files_fail(struct files *files, int cause);
int files_check_not_overwritten(struct files *files);
int files_sync(struct files *files, int fd);
int files_truncate(struct files *files, int fd, int64_t size);
int files_set_mark(struct files *files, struct mark mark);

struct mark files_mark_in(const unsigned char header[HEADER_BYTES]);

/* A big-endian number of SQLite's. */
uint32_t files_number_at(const unsigned char *bytes);
