#include "store/files.h"

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#define MARK_OFFSET 72
#define MARK_END (MARK_OFFSET + (int)sizeof(struct mark))

struct file {
    sqlite3_file base;
    struct files *files;
    bool is_log;
};

static struct files *files_of(sqlite3_file *file)
{
    return ((struct file *)file)->files;
}

static bool is_log(sqlite3_file *file)
{
    return ((struct file *)file)->is_log;
}

static int fd_of(sqlite3_file *file)
{
    return is_log(file) ? files_of(file)->log : files_of(file)->image;
}

int files_fail(struct files *files, int cause)
{
    files->cause = cause;
    return cause == ENOSPC || cause == EDQUOT ? -ENOSPC : -EIO;
}

static int result_of(int error)
{
    return !error ? SQLITE_OK : error == -ENOSPC ? SQLITE_FULL : SQLITE_IOERR;
}

bool files_watch(struct files *files)
{
    char link[32];

    snprintf(link, sizeof(link), "/proc/self/fd/%d", files->image);
    files->writes = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    return files->writes >= 0 && inotify_add_watch(files->writes, link, IN_MODIFY) >= 0;
}

/* Whether the image has been written to since the last call. Like events are merged into one. */
static bool take_writes(const struct files *files)
{
    struct inotify_event event;

    return files->writes >= 0 && read(files->writes, &event, sizeof(event)) > 0 &&
           (event.mask & IN_MODIFY);
}

/* An event does not say who wrote. Ours are taken after each call, so any other is not ours. */
int files_check_not_overwritten(struct files *files)
{
    files->overwritten |= take_writes(files);
    return files->overwritten ? files_fail(files, CAUSE_OVERWRITTEN) : 0;
}

static int before_change(struct files *files, int fd)
{
    return fd == files->image ? files_check_not_overwritten(files) : 0;
}

static int after_change(struct files *files, int fd, int error)
{
    if (fd == files->image && !files->overwritten)
        take_writes(files);
    return error;
}

static int write_all(struct files *files, int fd, const char *bytes, size_t size, off_t offset)
{
    int error = before_change(files, fd);

    for (size_t done = 0; !error && done < size;) {
        ssize_t count = TEMP_FAILURE_RETRY(pwrite(fd, bytes + done, size - done, offset + done));

        if (count > 0)
            done += count;
        else
            error = files_fail(files, count < 0 ? errno : ENOSPC);
    }
    return after_change(files, fd, error);
}

int files_truncate(struct files *files, int fd, int64_t size)
{
    int error = before_change(files, fd);

    if (!error && ftruncate(fd, size) != 0)
        error = files_fail(files, errno);
    return after_change(files, fd, error);
}

/* Linux forgets the pages that it could not write, so a later sync's success would mean nothing. */
int files_sync(struct files *files, int fd)
{
    if (!files->stop_cause && fdatasync(fd) != 0) {
        files->stop_cause = errno;
        files->sync_failed = true;
        files->log_sync_failed = fd == files->log;
        /* The next mount is to read what the disk has, and not what the cache believes. */
        posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
    }
    if (!files->stop_cause)
        return 0;
    files->cause = files->stop_cause;
    return -EIO;
}

static struct mark swapped(struct mark mark)
{
    return (struct mark){htobe64(mark.log_salt), htobe32(mark.log_frames),
                         htobe32(mark.lost_errno)};
}

struct mark files_mark_in(const unsigned char header[HEADER_BYTES])
{
    struct mark mark;

    memcpy(&mark, header + MARK_OFFSET, sizeof(mark));
    return swapped(mark);
}

int files_set_mark(struct files *files, struct mark mark)
{
    struct mark bytes = swapped(mark);
    int error = write_all(files, files->image, (const char *)&bytes, sizeof(bytes), MARK_OFFSET);

    if (!error)
        files->mark = mark;
    return error;
}

uint32_t files_number_at(const unsigned char *bytes)
{
    uint32_t number;

    memcpy(&number, bytes, sizeof(number));
    return be32toh(number);
}

/* SQLite never sees the mark. So any other program that moves the log into the image clears it. */
static int read_file(sqlite3_file *file, void *to, int size, sqlite3_int64 offset)
{
    struct files *files = files_of(file);

    if (is_log(file) && files->log_sync_failed && offset + size > files->log_synced_bytes)
        return result_of(files_fail(files, EIO));
    files->bytes_read += size;
    memset(to, 0, size);
    for (ssize_t done = 0, count; done < size; done += count) {
        count =
            TEMP_FAILURE_RETRY(pread(fd_of(file), (char *)to + done, size - done, offset + done));
        if (count < 0)
            return result_of(files_fail(files, errno));
        /* SQLite would take what has been cut off for zeros. Only a new image may be empty. */
        if (count == 0)
            return offset + done == 0 ? SQLITE_IOERR_SHORT_READ : SQLITE_CORRUPT;
    }
    if (!is_log(file) && offset == 0 && size >= MARK_END)
        memset((char *)to + MARK_OFFSET, 0, sizeof(struct mark));
    return SQLITE_OK;
}

static int write_file(sqlite3_file *file, const void *from, int size, sqlite3_int64 offset)
{
    struct files *files = files_of(file);
    const char *bytes = from;

    if (files->stop_cause)
        return result_of(files_sync(files, fd_of(file)));
    if (is_log(file) || offset > 0 || size < MARK_END)
        return result_of(write_all(files, fd_of(file), bytes, size, offset));

    /* The first page is written around the mark. */
    int error = write_all(files, files->image, bytes, MARK_OFFSET, 0);
    if (!error)
        error = write_all(files, files->image, bytes + MARK_END, size - MARK_END, MARK_END);
    return result_of(error);
}

static int truncate_file(sqlite3_file *file, sqlite3_int64 size)
{
    return fd_of(file) < 0 ? SQLITE_OK
                           : result_of(files_truncate(files_of(file), fd_of(file), size));
}

static int sync_file(sqlite3_file *file, int flags)
{
    (void)flags;
    return result_of(files_sync(files_of(file), fd_of(file)));
}

static int measure_file(sqlite3_file *file, sqlite3_int64 *size)
{
    struct stat info = {0};

    if (fd_of(file) >= 0 && fstat(fd_of(file), &info) != 0)
        return result_of(files_fail(files_of(file), errno));
    *size = info.st_size;
    return SQLITE_OK;
}

/* The descriptors outlast a connection, and image.c has locked them. */
static int close_file(sqlite3_file *file)
{
    (void)file;
    return SQLITE_OK;
}

static int change_lock(sqlite3_file *file, int level)
{
    (void)file;
    (void)level;
    return SQLITE_OK;
}

static int test_lock(sqlite3_file *file, int *held)
{
    (void)file;
    *held = false;
    return SQLITE_OK;
}

static int control_file(sqlite3_file *file, int operation, void *argument)
{
    (void)file;
    (void)operation;
    (void)argument;
    return SQLITE_NOTFOUND;
}

/* These two answer as SQLite's own code for Unix does. */
static int sector_size(sqlite3_file *file)
{
    (void)file;
    return 4096;
}

static int device_traits(sqlite3_file *file)
{
    (void)file;
    return SQLITE_IOCAP_POWERSAFE_OVERWRITE;
}

static const sqlite3_io_methods methods = {
    .iVersion = 1,
    .xClose = close_file,
    .xRead = read_file,
    .xWrite = write_file,
    .xTruncate = truncate_file,
    .xSync = sync_file,
    .xFileSize = measure_file,
    .xLock = change_lock,
    .xUnlock = change_lock,
    .xCheckReservedLock = test_lock,
    .xFileControl = control_file,
    .xSectorSize = sector_size,
    .xDeviceCharacteristics = device_traits,
};

/* Temporary files are left to SQLite. */
static int open_file(sqlite3_vfs *vfs, const char *name, sqlite3_file *file, int flags, int *given)
{
    sqlite3_vfs *usual = sqlite3_vfs_find(NULL);

    if (!(flags & (SQLITE_OPEN_MAIN_DB | SQLITE_OPEN_WAL)))
        return usual->xOpen(usual, name, file, flags, given);
    *(struct file *)file = (struct file){{&methods}, (struct files *)vfs, flags & SQLITE_OPEN_WAL};
    if (given)
        *given = flags;
    return SQLITE_OK;
}

static bool names_log(const char *name)
{
    size_t length = strlen(name);

    return length > 4 && strcmp(name + length - 4, "-wal") == 0;
}

static int find_file(sqlite3_vfs *vfs, const char *name, int flags, int *found)
{
    sqlite3_vfs *usual = sqlite3_vfs_find(NULL);

    if (!names_log(name))
        return usual->xAccess(usual, name, flags, found);
    *found = ((struct files *)vfs)->log >= 0;
    return SQLITE_OK;
}

static int delete_file(sqlite3_vfs *vfs, const char *name, int sync)
{
    sqlite3_vfs *usual = sqlite3_vfs_find(NULL);

    (void)vfs;
    return names_log(name) ? SQLITE_OK : usual->xDelete(usual, name, sync);
}

int files_open(struct files *files, int image)
{
    const sqlite3_vfs *usual = sqlite3_vfs_find(NULL);

    *files = (struct files){.image = image, .log = -1, .writes = -1};
    if (!usual)
        return SQLITE_NOMEM;
    snprintf(files->vfs_name, sizeof(files->vfs_name), "lastclose-%d", image);
    files->vfs = *usual;
    files->vfs.zName = files->vfs_name;
    files->vfs.szOsFile = MAX(usual->szOsFile, (int)sizeof(struct file));
    files->vfs.xOpen = open_file;
    files->vfs.xAccess = find_file;
    files->vfs.xDelete = delete_file;
    return sqlite3_vfs_register(&files->vfs, false);
}

/* Whatever matters has been synced, so close() has nothing more to tell. */
void files_close(struct files *files)
{
    sqlite3_vfs_unregister(&files->vfs);
    if (files->log >= 0)
        close(files->log);
    if (files->writes >= 0)
        close(files->writes);
    close(files->image);
}
