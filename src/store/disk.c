#include "store/disk.h"

#include "core/bounds.h"
#include "store/btrfs.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define MIB (INT64_C(1) << 20)
#define MARGIN_BYTES (3 * MIB)           /* one more write, twice over */
#define BTRFS_MARGIN_BYTES (16 * MIB)    /* it is slow to offer freed space again */
#define COPYING_MARGIN_BYTES (256 * MIB) /* two of its largest extents */
#define RESERVE_BYTES (2 * MIB)
#define LOG_BYTES_MAX (512 * MIB)
#define STEP_BYTES_MAX (8 * MIB)

#define STORED_BLOCK_BYTES 4760 /* seven fit in a page, and each has a place in the index */
#define PAGES_PER_ROW 4         /* its own, two neighbours and one of an index */
#define ROWS_MIN 8

static int free_bytes(struct files *files, int64_t *bytes)
{
    struct statvfs info;

    *bytes = 0;
    if (fstatvfs(files->image, &info) != 0)
        return files_fail(files, errno);
    /* A filesystem that reports no size sets no limit. */
    *bytes = info.f_blocks == 0 ? INT64_MAX / 2 : (int64_t)(info.f_bavail * info.f_frsize);
    return 0;
}

/* Deleting overwrites pages, and a copied extent is freed only when all of it has been replaced. */
static int64_t margin_bytes(int image, int64_t bytes_within_reach)
{
    if (btrfs_copies(image))
        return MAX(BTRFS_MARGIN_BYTES, MIN(COPYING_MARGIN_BYTES, bytes_within_reach / 2));
    return btrfs_holds(image) ? BTRFS_MARGIN_BYTES : MARGIN_BYTES;
}

/* Until the log is emptied, what is new is on the disk twice, with SQLite's own overhead. */
int disk_measure(const struct disk *disk, struct room *room)
{
    struct image *image = disk->log->image;
    struct stat info;
    int64_t available;
    int64_t pages;

    *room = (struct room){.rows = ROWS_MIN};
    if (fstat(image->files.image, &info) != 0)
        return files_fail(&image->files, errno);

    int error = free_bytes(&image->files, &available);
    if (!error)
        error = image_number(image->db, "PRAGMA page_count", &pages);
    if (error)
        return error;

    int64_t bytes = pages * image->page_bytes;
    available -= MAX(0, bytes - info.st_size);

    int64_t spare = available - margin_bytes(image->files.image, available + bytes);
    room->bytes = MIN(MAX(0, spare) / 3, INT32_MAX);
    room->blocks = MAX(0, spare + log_bytes(disk->log) - MIB / 4) / STORED_BLOCK_BYTES;
    /* No commit writes more than every page. */
    room->rows = spare > 2 * bytes ? INT64_MAX
                                   : MAX(ROWS_MIN, available / PAGES_PER_ROW / image->page_bytes);
    return 0;
}

/* Emptying the log means waiting for the disk, so a burst of writes is let finish first. */
bool disk_log_is_long(const struct disk *disk)
{
    int64_t available;

    return free_bytes(&disk->log->image->files, &available) != 0 ||
           log_bytes(disk->log) > MIN(LOG_BYTES_MAX, available / 8);
}

/* Removing a block writes its page to the log, so a large file's go a few at a time. */
static int sweep(const struct disk *disk, int64_t rows)
{
    const struct image *image = disk->log->image;
    int64_t inodes;
    int error = image_number(image->db, "SELECT EXISTS (SELECT * FROM freed)", &inodes);

    if (error || inodes == 0)
        return error;
    error = log_begin(disk->log);
    if (!error)
        error = image_run(image,
                          "DELETE FROM block WHERE rowid IN (SELECT rowid FROM block"
                          " WHERE ino IN (SELECT ino FROM freed) LIMIT %lld)",
                          rows);
    if (!error && sqlite3_changes(image->db) < rows)
        error = image_run(image, "DELETE FROM freed", 0);
    return error ? error : 1;
}

static int vacuum(const struct disk *disk, int64_t pages)
{
    const struct image *image = disk->log->image;
    int64_t before;
    int64_t after = 0;
    int error = image_number(image->db, "PRAGMA freelist_count", &before);

    if (error || before == 0)
        return error;
    error = log_begin(disk->log);
    if (!error)
        error = image_run(image, "PRAGMA incremental_vacuum(%lld)", pages);
    if (!error)
        error = image_number(image->db, "PRAGMA freelist_count", &after);
    /* The count stays the same if someone has turned auto_vacuum off. */
    return error ? error : after > 0 && after < before;
}

int disk_shrink(const struct disk *disk)
{
    struct room room;
    int result = disk_measure(disk, &room);

    if (result == 0)
        result = sweep(disk, (int64_t)MIN(room.rows, STEP_BYTES_MAX / BLOCK_BYTES));
    if (result == 0)
        result = vacuum(
            disk, (int64_t)MIN(room.rows, (uint64_t)STEP_BYTES_MAX / disk->log->image->page_bytes));
    return result;
}

bool disk_keep_reserve(struct disk *disk)
{
    if (disk->reserve >= 0)
        return true;
    disk->reserve = openat(disk->log->directory, ".", O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600);
    if (disk->reserve >= 0 && fallocate(disk->reserve, 0, 0, RESERVE_BYTES) != 0)
        disk_release_reserve(disk);
    return disk->reserve >= 0;
}

void disk_leave_reserve(struct disk *disk)
{
    int image = disk->log->image->files.image;
    struct stat info;

    disk_release_reserve(disk);
    if (fstat(image, &info) == 0)
        fallocate(image, FALLOC_FL_KEEP_SIZE, info.st_size, RESERVE_BYTES);
}

void disk_free_left_reserve(const struct disk *disk)
{
    struct files *files = &disk->log->image->files;
    struct stat info;

    if (fstat(files->image, &info) == 0)
        files_truncate(files, files->image, info.st_size);
}

bool disk_release_reserve(struct disk *disk)
{
    if (disk->reserve < 0)
        return false;
    close(disk->reserve);
    disk->reserve = -1;
    return true;
}
