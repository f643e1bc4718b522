#include "store/log.h"

#include "base/text.h"
#include "store/btrfs.h"
#include "store/log_check.h"
#include "store/schema.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

bool log_exists(const struct log *log)
{
    return log->image->files.log >= 0;
}

int64_t log_bytes(const struct log *log)
{
    return LOG_HEADER_BYTES +
           (int64_t)log->image->log_frames * (FRAME_HEADER_BYTES + log->image->page_bytes);
}

/* It also stops SQLite's own checkpoints, whose errors nobody hears of. */
static int count_frames(void *image, sqlite3 *db, const char *name, int frames)
{
    (void)db;
    (void)name;
    ((struct image *)image)->log_frames = frames;
    return SQLITE_OK;
}

/* The log goes beside the image, wherever that has been moved to. */
static int find_place(struct log *log)
{
    struct files *files = &log->image->files;
    char link[32];
    char path[PATH_MAX] = "";

    snprintf(link, sizeof(link), "/proc/self/fd/%d", files->image);
    if (readlink(link, path, sizeof(path) - 1) < 0)
        return files_fail(files, errno);

    const char *name = text_last_name(path);
    if (snprintf(log->name, sizeof(log->name), "%s" LOG_SUFFIX, name) >= (int)sizeof(log->name))
        return files_fail(files, ENAMETOOLONG);
    path[name - path] = '\0';
    log_close(log);
    log->directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return log->directory < 0 ? files_fail(files, errno) : 0;
}

int log_open(struct log *log, struct image *image)
{
    *log = (struct log){.image = image, .directory = -1};
    sqlite3_wal_hook(image->db, count_frames, image);
    image->files.log_synced_bytes = log_bytes(log);

    int error = find_place(log);
    if (!error && faccessat(log->directory, ".", W_OK, 0) != 0)
        error = files_fail(&image->files, errno);
    if (!error && !log_exists(log) && unlinkat(log->directory, log->name, 0) != 0 &&
        errno != ENOENT)
        error = files_fail(&image->files, errno);
    return error;
}

void log_close(struct log *log)
{
    if (log->directory >= 0)
        close(log->directory);
    log->directory = -1;
}

/* By now the name may be another file's. */
static int remove_file(struct log *log)
{
    struct files *files = &log->image->files;
    struct stat ours;
    struct stat named;
    int error = 0;

    if (fstat(files->log, &ours) == 0 &&
        fstatat(log->directory, log->name, &named, AT_SYMLINK_NOFOLLOW) == 0 &&
        named.st_dev == ours.st_dev && named.st_ino == ours.st_ino &&
        unlinkat(log->directory, log->name, 0) != 0)
        error = files_fail(files, errno);
    close(files->log);
    files->log = -1;
    return error;
}

static int make_file(struct log *log)
{
    struct files *files = &log->image->files;
    struct stat info;
    int error = fstat(files->image, &info) == 0 ? find_place(log) : files_fail(files, errno);

    if (error)
        return error;
    files->log = openat(log->directory, log->name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC,
                        info.st_mode & 0666);
    if (files->log < 0)
        return files_fail(files, errno);
    btrfs_avoid_copying(files->log);
    /* After a crash, the image's owner must be able to use a log that root made. */
    if ((geteuid() == 0 && fchown(files->log, info.st_uid, info.st_gid) != 0 && errno != EPERM &&
         errno != EINVAL) ||
        flock(files->log, LOCK_EX) != 0 || (fsync(log->directory) != 0 && errno != EINVAL)) {
        int cause = errno;

        remove_file(log);
        return files_fail(files, cause);
    }
    return 0;
}

/*
 * A log opens with the image's first page alone, bearing a new schema version. That tells it from
 * the log of an older lastclosefs, which marked no image. One of those is given the page too, so
 * that sqlite3 will clear the mark if it empties the log.
 */
static int write_first_page(const struct image *image)
{
    uint32_t version;

    if (image->log_frames > 0)
        return image_run(image, "PRAGMA user_version = %lld", IMAGE_VERSION);
    sqlite3_randomness(sizeof(version), &version);
    return image_run(image, "PRAGMA schema_version = %lld", version >> 2);
}

static int mark_salt(struct log *log)
{
    struct files *files = &log->image->files;
    unsigned char header[LOG_HEADER_BYTES];
    struct mark mark = files->mark;

    errno = EIO;
    if (pread(files->log, header, sizeof(header), 0) != sizeof(header))
        return files_fail(files, errno);
    mark.log_salt = log_salt_in(header);
    return files_set_mark(files, mark);
}

int log_begin(struct log *log)
{
    struct image *image = log->image;

    if (log->begun)
        return 0;

    int error = log_exists(log) ? 0 : make_file(log);
    if (!error &&
        (image->log_frames == 0 || (image->log_frames > 1 && !image->files.mark.log_salt)))
        error = write_first_page(image);
    if (!error)
        error = mark_salt(log);
    if (!error)
        error = files_sync(&image->files, image->files.image);
    log->begun = !error;
    return error;
}

/* The count itself need not be synced: an older one is still true. */
int log_sync(struct log *log)
{
    struct files *files = &log->image->files;
    struct mark mark = files->mark;

    if (log->image->log_frames == 0)
        return 0;

    int error = files_sync(files, files->log);
    if (error)
        return error;
    files->log_synced_bytes = log_bytes(log);
    mark.log_frames = log->image->log_frames;
    return mark.log_salt ? files_set_mark(files, mark) : 0;
}

static int checkpoint(const struct image *image, int mode)
{
    return image_errno(sqlite3_wal_checkpoint_v2(image->db, NULL, mode, NULL, NULL));
}

/* While it is being written to, the image is nothing without its log, and must say so. */
static int copy_into_image(struct log *log)
{
    struct files *files = &log->image->files;
    int error = mark_salt(log);

    if (!error)
        error = log_sync(log);
    if (!error)
        error = files_sync(files, files->image);
    return error ? error : checkpoint(log->image, SQLITE_CHECKPOINT_FULL);
}

int log_empty(struct log *log)
{
    struct image *image = log->image;
    struct files *files = &image->files;

    if (!log_exists(log))
        return 0;

    int error = image->log_frames > 0 ? copy_into_image(log) : 0;
    if (error)
        return error;
    error = files_set_mark(files, (struct mark){.lost_errno = files->mark.lost_errno});
    if (!error)
        error = files_sync(files, files->image);
    if (!error)
        error = checkpoint(image, SQLITE_CHECKPOINT_TRUNCATE);
    if (error) {
        /* SQLite would now write over the log from its start, under a mark that is out of date. */
        files->stop_cause = files->cause ? files->cause : EIO;
        return error;
    }
    image->log_frames = 0;
    files->log_synced_bytes = 0;
    log->begun = false;
    return remove_file(log);
}
