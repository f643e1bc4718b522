#include "store/image.h"

#include "common/clock.h"
#include "common/mounts.h"
#include "common/report.h"
#include "store/schema.h"

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define CLAIM_PATIENCE_NS (10 * NS_PER_S)
#define CLAIM_RETRY_MS 10
#define APPLICATION_ID_OFFSET 68 /* in SQLite's file header */

static bool has_source(const struct mount *mount, const void *path)
{
    return strcmp(mount->type, MOUNT_TYPE) == 0 && strcmp(mount->source, path) == 0;
}

static bool take_lock(const char *path, int fd, int operation)
{
    int64_t deadline = clock_now_ns() + CLAIM_PATIENCE_NS;
    struct mount mount;

    while (flock(fd, operation | LOCK_NB) != 0) {
        if (errno != EWOULDBLOCK)
            report("%s: cannot lock it: %s", path, strerror(errno));
        else if (mounts_find(has_source, path, &mount))
            report("%s: already mounted on %s; use that mount, or unmount it", path, mount.point);
        else if (clock_now_ns() > deadline)
            report("%s: in use by another process; is it mounted in another namespace?", path);
        else if (poll(NULL, 0, CLAIM_RETRY_MS) == 0 || errno == EINTR)
            continue;
        return false;
    }
    return true;
}

/* SQLite is not let near a file that is not ours: it might roll back or recover it. */
static bool is_ours(const char *path, int fd)
{
    struct stat info;
    uint32_t id = 0;

    if (fstat(fd, &info) != 0 || !S_ISREG(info.st_mode))
        report("%s: not a lastclosefs image, nor a regular file", path);
    else if (info.st_size == 0)
        report("%s: empty, so not a lastclosefs image; to make one, give a name that is free",
               path);
    else if (pread(fd, &id, sizeof(id), APPLICATION_ID_OFFSET) < 0)
        report("%s: %s", path, strerror(errno));
    else if (be32toh(id) != IMAGE_APPLICATION_ID)
        report("%s: not a lastclosefs image; to make one, give a name that is free", path);
    else
        return true;
    return false;
}

int image_claim(const char *path, bool for_mount)
{
    int fd = open(path, (for_mount ? O_RDWR : O_RDONLY) | O_CLOEXEC | O_NONBLOCK);

    if (fd < 0) {
        report("%s: cannot open the image: %s", path, strerror(errno));
        return -1;
    }
    if (is_ours(path, fd) && take_lock(path, fd, for_mount ? LOCK_EX : LOCK_SH))
        return fd;
    close(fd);
    return -1;
}

int image_number(sqlite3 *db, const char *sql, int64_t *number)
{
    sqlite3_stmt *query;
    int result = sqlite3_prepare_v2(db, sql, -1, &query, NULL);

    *number = 0;
    if (result != SQLITE_OK)
        return result;
    if (sqlite3_step(query) == SQLITE_ROW)
        *number = sqlite3_column_int64(query, 0);
    return sqlite3_finalize(query);
}

int image_errno(sqlite3 *db)
{
    int cause = sqlite3_system_errno(db);

    switch (sqlite3_errcode(db)) {
    case SQLITE_FULL:
        return -ENOSPC;
    case SQLITE_NOMEM:
        return -ENOMEM;
    case SQLITE_IOERR:
        return cause == ENOSPC || cause == EDQUOT ? -ENOSPC : -EIO;
    default:
        return -EIO;
    }
}

void image_report_damage(const char *path, const char *cause)
{
    report("%s: the image is damaged: %s; restore a copy of it", path, cause);
}

/* An exclusive connection keeps the log's index in its own memory, and makes no -shm file. */
static int connect_to(const char *name, int flags, const char *vfs, sqlite3 **db)
{
    int result = sqlite3_open_v2(name, db, flags | SQLITE_OPEN_NOMUTEX, vfs);

    if (result != SQLITE_OK)
        return result;
    /* An image may come from anyone. Nothing in its schema is to run. */
    sqlite3_db_config(*db, SQLITE_DBCONFIG_ENABLE_TRIGGER, 0, NULL);
    sqlite3_db_config(*db, SQLITE_DBCONFIG_ENABLE_VIEW, 0, NULL);
    sqlite3_db_config(*db, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, NULL);
    sqlite3_db_config(*db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, !!(flags & SQLITE_OPEN_READONLY),
                      NULL);
    return sqlite3_exec(*db, "PRAGMA locking_mode = EXCLUSIVE; PRAGMA cell_size_check = ON", NULL,
                        NULL, NULL);
}

static void name_log(char log[PATH_MAX + 8], const char *path)
{
    snprintf(log, PATH_MAX + 8, "%s-wal", path);
}

/* After a crash the log must be read. Otherwise `immutable` keeps SQLite from making one. */
static int connect_to_read(const char *path, sqlite3 **db)
{
    char log[PATH_MAX + 8];
    char uri[3 * PATH_MAX + 32];
    char *end = stpcpy(uri, "file:");

    name_log(log, path);
    if (access(log, F_OK) == 0)
        return connect_to(path, SQLITE_OPEN_READONLY, "unix-none", db);
    for (; *path; path++)
        end += sprintf(end, strchr("%?#", *path) ? "%%%02x" : "%c", *path);
    stpcpy(end, "?immutable=1");
    return connect_to(uri, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, NULL, db);
}

sqlite3 *image_read(const char *path)
{
    sqlite3 *db = NULL;
    int64_t version = 0;
    int result = connect_to_read(path, &db);

    if (result == SQLITE_OK)
        result = image_number(db, "PRAGMA user_version", &version);
    if (result == SQLITE_CORRUPT || result == SQLITE_NOTADB)
        image_report_damage(path, sqlite3_errmsg(db));
    else if (result != SQLITE_OK)
        report("%s: cannot read the image: %s", path, sqlite3_errmsg(db));
    else if (version > IMAGE_VERSION)
        report("%s: its format is version %" PRId64 ", newer than this program's %d; "
               "upgrade lastclose",
               path, version, IMAGE_VERSION);
    else if (version < 1)
        image_report_damage(path, "it has no format version");
    else
        return db;
    sqlite3_close(db);
    return NULL;
}

int image_write(const char *path, sqlite3 **db)
{
    int result = connect_to(path, SQLITE_OPEN_READWRITE, NULL, db);

    if (result != SQLITE_OK)
        return result;
    /* The first two take effect only in a new database. store.c syncs the log when it must. */
    return sqlite3_exec(*db,
                        "PRAGMA page_size = 32768;"
                        "PRAGMA auto_vacuum = INCREMENTAL;"
                        "PRAGMA journal_mode = WAL;"
                        "PRAGMA synchronous = NORMAL;"
                        "PRAGMA secure_delete = OFF;"
                        "PRAGMA temp_store = MEMORY;"
                        "PRAGMA cache_size = -16384;"
                        "PRAGMA journal_size_limit = 67108864",
                        NULL, NULL, NULL);
}

static int fill(const char *path)
{
    sqlite3 *db = NULL;
    char *sql = sqlite3_mprintf(
        "BEGIN; %s PRAGMA application_id = %d; PRAGMA user_version = %d;"
        "INSERT INTO filesystem VALUES (1, NULL, NULL);"
        "INSERT INTO inode SELECT 1, %d, %u, %u, 1, 0, 0, now, 0, now, 0, now, 0, NULL, NULL"
        "  FROM (SELECT strftime('%%s') + 0 AS now);"
        "COMMIT; PRAGMA wal_checkpoint(TRUNCATE)",
        schema_sql, IMAGE_APPLICATION_ID, IMAGE_VERSION, S_IFDIR | 0755, getuid(), getgid());
    int error = sql ? 0 : -ENOMEM;

    if (!error && (image_write(path, &db) != SQLITE_OK ||
                   sqlite3_exec(db, sql, NULL, NULL, NULL) != SQLITE_OK))
        error = image_errno(db);
    sqlite3_close(db);
    sqlite3_free(sql);
    return error;
}

/* The directory is locked, so that two daemons that both found no image do not both make one. */
static int create_in(int directory, const char *path)
{
    char draft[PATH_MAX + 16];
    char log[PATH_MAX + 8];

    if (access(path, F_OK) == 0)
        return 0;
    snprintf(draft, sizeof(draft), "%s.new%d", path, getpid());

    int fd = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0 || close(fd) != 0)
        return -errno;

    int error = fill(draft);
    /* A log that outlived its image would be replayed into this one. */
    name_log(log, path);
    if (!error && unlink(log) != 0 && errno != ENOENT)
        error = -errno;
    if (!error && (rename(draft, path) != 0 || fsync(directory) != 0))
        error = -errno;
    name_log(log, draft);
    unlink(log);
    unlink(draft);
    return error;
}

bool image_create(const char *path)
{
    char copy[PATH_MAX];

    snprintf(copy, sizeof(copy), "%s", path);

    int directory = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int error = directory < 0 ? -errno : 0;
    if (!error) {
        error = take_lock(path, directory, LOCK_EX) ? create_in(directory, path) : -EBUSY;
        close(directory);
    }
    if (error && error != -EBUSY)
        report("%s: cannot make the image: %s", path, strerror(-error));
    return !error;
}

const char *image_text(sqlite3_stmt *row, int column)
{
    const unsigned char *text = sqlite3_column_text(row, column);

    return text ? (const char *)text : "";
}
