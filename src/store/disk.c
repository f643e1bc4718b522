#include "store/disk.h"

#include "core/bounds.h"
#include "store/image.h"

#include <sys/param.h>
#include <sys/statvfs.h>

#define MIB (INT64_C(1) << 20)
#define PAGE_BYTES 32768
#define MARGIN_BYTES (4 * MIB) /* one more write, twice over, and then a deletion */
#define LOG_BYTES_MAX (512 * MIB)
#define STEP_BYTES_MIN (MIB / 8)
#define STEP_BYTES_MAX (8 * MIB)

static int64_t free_bytes(const struct disk *disk)
{
    struct statvfs info;

    /* A filesystem that reports no size sets no limit. */
    if (fstatvfs(disk->fd, &info) != 0 || info.f_blocks == 0)
        return INT64_MAX / 2;
    return (int64_t)(info.f_bavail * info.f_frsize);
}

sqlite3_file *disk_log(const struct disk *disk)
{
    sqlite3_file *log = NULL;

    sqlite3_file_control(disk->db, "main", SQLITE_FCNTL_JOURNAL_POINTER, &log);
    return log && log->pMethods ? log : NULL;
}

/*
 * Moving the log into the image means waiting for the disk, so a burst of writes is let finish
 * first. But everything is on the disk twice until then, with SQLite's own overhead.
 */
size_t disk_measure(const struct disk *disk)
{
    sqlite3_file *log = disk_log(disk);
    int64_t available = free_bytes(disk);
    sqlite3_int64 logged = 0;

    if (log)
        log->pMethods->xFileSize(log, &logged);
    sqlite3_wal_autocheckpoint(disk->db,
                               1 + (int)(MIN(LOG_BYTES_MAX, available / 16) / PAGE_BYTES));
    return MIN(MAX(0, available - logged - MARGIN_BYTES) / 3, INT32_MAX);
}

static bool run(const struct disk *disk, const char *format, int64_t number)
{
    char sql[512];

    sqlite3_snprintf(sizeof(sql), sql, format, (sqlite3_int64)number);
    return sqlite3_exec(disk->db, sql, NULL, NULL, NULL) == SQLITE_OK;
}

/* Removing a block writes its page to the log, so a large file's go a few at a time. */
static bool sweep(const struct disk *disk, int64_t bytes)
{
    if (!run(disk,
             "DELETE FROM block WHERE rowid IN (SELECT rowid FROM block"
             " WHERE ino IN (SELECT ino FROM freed) LIMIT %lld)",
             bytes / BLOCK_BYTES))
        return false;
    if (sqlite3_changes(disk->db) > 0)
        return true;
    run(disk, "DELETE FROM freed", 0);
    return false;
}

/* The count stays the same if someone has turned auto_vacuum off. */
static bool vacuum(const struct disk *disk, int64_t bytes)
{
    int64_t before;
    int64_t after;

    image_number(disk->db, "PRAGMA freelist_count", &before);
    run(disk, "PRAGMA incremental_vacuum(%lld)", bytes / PAGE_BYTES);
    image_number(disk->db, "PRAGMA freelist_count", &after);
    return after > 0 && after < before;
}

/* The file is cut only at a checkpoint. If a step fails, the free pages are used later. */
bool disk_shrink(const struct disk *disk)
{
    int64_t step = MAX(STEP_BYTES_MIN, MIN(STEP_BYTES_MAX, free_bytes(disk) / 32));

    disk_measure(disk);
    if (sweep(disk, step) || vacuum(disk, step))
        return true;
    sqlite3_wal_checkpoint_v2(disk->db, NULL, SQLITE_CHECKPOINT_TRUNCATE, NULL, NULL);
    return false;
}
