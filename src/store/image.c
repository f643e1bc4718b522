#include "store/image.h"

#include "base/report.h"
#include "store/btrfs.h"
#include "store/lock_file.h"
#include "store/log_check.h"
#include "store/schema.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* In SQLite's file header. */
#define PAGE_SIZE_OFFSET 16
#define PAGE_COUNT_OFFSET 28
#define APPLICATION_ID_OFFSET 68

/* The bytes that SQLite's programs lock. */
#define LOCKS_OFFSET 0x40000000
#define LOCKS_BYTES 512

int image_errno(int result)
{
    switch (result) {
    case SQLITE_OK:
        return 0;
    case SQLITE_FULL:
        return -ENOSPC;
    case SQLITE_NOMEM:
        return -ENOMEM;
    default:
        return -EIO;
    }
}

int image_number(sqlite3 *db, const char *sql, int64_t *number)
{
    sqlite3_stmt *query;
    int result = sqlite3_prepare_v2(db, sql, -1, &query, NULL);

    *number = 0;
    if (result != SQLITE_OK)
        return image_errno(result);
    if (sqlite3_step(query) == SQLITE_ROW)
        *number = sqlite3_column_int64(query, 0);
    return image_errno(sqlite3_finalize(query));
}

int image_run(const struct image *image, const char *format, int64_t number)
{
    char sql[512];

    sqlite3_snprintf(sizeof(sql), sql, format, (sqlite3_int64)number);
    return image_errno(sqlite3_exec(image->db, sql, NULL, NULL, NULL));
}

const char *image_text(sqlite3_stmt *row, int column)
{
    const unsigned char *text = sqlite3_column_text(row, column);

    return text ? (const char *)text : "";
}

void image_report_damage(const char *path, const char *cause)
{
    report("%s: the image is damaged: %s; restore a copy of it", path, cause);
}

struct failure image_earlier_loss(const struct image *image)
{
    struct failure loss = {""};
    uint32_t cause = files_mark_in(image->header).lost_errno;

    if (cause)
        snprintf(loss.text, sizeof(loss.text),
                 "the last mount could not store its latest changes, which are lost: %s",
                 strerror((int)cause));
    return loss;
}

/* An exclusive connection keeps the log's index in its own memory, and makes no -shm file. */
static int connect_to(struct image *image, int flags)
{
    const int settings[][2] = {
        /* An image may come from anyone. Nothing in its schema is to run. */
        {SQLITE_DBCONFIG_ENABLE_TRIGGER, false},
        {SQLITE_DBCONFIG_ENABLE_VIEW, false},
        {SQLITE_DBCONFIG_TRUSTED_SCHEMA, false},
        /* Only log.c may empty the log. */
        {SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true},
    };
    int result = sqlite3_close(image->db);

    if (result == SQLITE_OK)
        result = sqlite3_open_v2(image->path, &image->db, flags | SQLITE_OPEN_NOMUTEX,
                                 image->files.vfs_name);
    for (size_t i = 0; result == SQLITE_OK && i < sizeof(settings) / sizeof(settings[0]); i++)
        result = sqlite3_db_config(image->db, settings[i][0], settings[i][1], NULL);
    if (result != SQLITE_OK)
        return result;
    return sqlite3_exec(image->db, "PRAGMA locking_mode = EXCLUSIVE; PRAGMA cell_size_check = ON",
                        NULL, NULL, NULL);
}

/* SQLite is not let near a file that is not ours: it might roll back or recover it. */
static bool read_header(struct image *image, struct stat *info)
{
    const char *path = image->path;

    if (fstat(image->files.image, info) != 0 || !S_ISREG(info->st_mode))
        report("%s: not a lastclosefs image, nor a regular file", path);
    else if (info->st_size == 0)
        report("%s: empty, so not a lastclosefs image; to make one, give a name that is free",
               path);
    else if (pread(image->files.image, image->header, HEADER_BYTES, 0) < 0)
        report("%s: %s", path, strerror(errno));
    else if (files_number_at(image->header + APPLICATION_ID_OFFSET) != IMAGE_APPLICATION_ID)
        report("%s: not a lastclosefs image; to make one, give a name that is free", path);
    else
        return true;
    return false;
}

static bool check_files(struct image *image, int flags)
{
    struct flock lock = {.l_type = F_WRLCK, .l_start = LOCKS_OFFSET, .l_len = LOCKS_BYTES};
    struct stat info;

    if (!read_header(image, &info))
        return false;
    if (flags == O_RDWR && fcntl(image->files.image, F_OFD_SETLK, &lock) != 0) {
        report("%s: cannot open the image for writing: %s", image->path,
               errno == EAGAIN ? "it is locked; is it open in sqlite3?" : strerror(errno));
        return false;
    }

    uint32_t size = files_number_at(image->header + PAGE_SIZE_OFFSET) >> 16;
    image->page_bytes = size == 1 ? PAGE_BYTES_MAX : size;
    image->files.mark = files_mark_in(image->header);
    if (image->page_bytes < 512 || (size & (size - 1))) {
        image_report_damage(image->path, "its page size is impossible");
        return false;
    }
    if (!log_check(image, flags))
        return false;

    /* With a log the header can be ahead of the file. Then reading a page that is not there fails.
     */
    int64_t whole = (int64_t)files_number_at(image->header + PAGE_COUNT_OFFSET) * image->page_bytes;
    if (image->files.log >= 0 || info.st_size >= whole)
        return true;

    char cause[100];
    snprintf(cause, sizeof(cause), "it is cut off, with %" PRId64 " of its %" PRId64 " bytes",
             (int64_t)info.st_size, whole);
    image_report_damage(image->path, cause);
    return false;
}

static bool connect_to_read(struct image *image)
{
    int64_t version = 0;

    if (connect_to(image, SQLITE_OPEN_READONLY) != SQLITE_OK ||
        image_number(image->db, "PRAGMA user_version", &version) != 0) {
        int result = sqlite3_errcode(image->db);

        if (result == SQLITE_CORRUPT || result == SQLITE_NOTADB)
            image_report_damage(image->path, sqlite3_errmsg(image->db));
        else
            report("%s: cannot read the image: %s", image->path,
                   image->files.cause ? strerror(image->files.cause) : sqlite3_errmsg(image->db));
        return false;
    }
    if (version > IMAGE_VERSION)
        report("%s: its format is version %" PRId64 ", newer than this program's %d; "
               "upgrade lastclose",
               image->path, version, IMAGE_VERSION);
    else if (version < 1)
        image_report_damage(image->path, "it has no format version");
    return version >= 1 && version <= IMAGE_VERSION;
}

bool image_open(struct image *image, const char *path, int flags)
{
    int fd = lock_file(path, flags);

    *image = (struct image){.path = path};
    if (fd == -ENOENT)
        report("%s: cannot open the image: %s", path, strerror(ENOENT));
    if (fd < 0)
        return false;
    if (files_open(&image->files, fd) != SQLITE_OK)
        report("out of memory");
    else if (check_files(image, flags) && connect_to_read(image))
        return true;
    image_close(image);
    return false;
}

bool image_open_twin(struct image *twin, const struct image *image)
{
    int fd = fcntl(image->files.image, F_DUPFD_CLOEXEC, 0);

    *twin = (struct image){.path = image->path};
    if (fd < 0)
        return false;

    bool opened = files_open(&twin->files, fd) == SQLITE_OK;
    if (opened && image->files.log >= 0) {
        twin->files.log = fcntl(image->files.log, F_DUPFD_CLOEXEC, 0);
        opened = twin->files.log >= 0;
    }
    if (opened && connect_to(twin, SQLITE_OPEN_READONLY) == SQLITE_OK)
        return true;
    image_close(twin);
    return false;
}

/* Closing a connection writes nothing, and fails only while it has statements. */
void image_close(struct image *image)
{
    sqlite3_close(image->db);
    files_close(&image->files);
}

int image_begin_writing(struct image *image)
{
    int result = connect_to(image, SQLITE_OPEN_READWRITE);

    if (result != SQLITE_OK)
        return result;
    /* log.c syncs the log when it must. */
    return sqlite3_exec(image->db,
                        "PRAGMA journal_mode = WAL;"
                        "PRAGMA synchronous = NORMAL;"
                        "PRAGMA secure_delete = OFF;"
                        "PRAGMA temp_store = MEMORY;"
                        "PRAGMA cache_size = -16384",
                        NULL, NULL, NULL);
}

/* Takes over the descriptor. */
static int fill(const char *path, int fd)
{
    struct image draft = {.path = path};
    char *sql = sqlite3_mprintf(
        "PRAGMA page_size = 32768; PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF;"
        "PRAGMA auto_vacuum = INCREMENTAL;"
        "BEGIN; %s PRAGMA application_id = %d; PRAGMA user_version = %d;"
        "INSERT INTO filesystem VALUES (1, NULL, NULL);"
        "INSERT INTO inode SELECT 1, %d, %u, %u, 1, 0, 0, now, 0, now, 0, now, 0, NULL, NULL"
        "  FROM (SELECT strftime('%%s') + 0 AS now);"
        "COMMIT; PRAGMA journal_mode = WAL",
        schema_sql, IMAGE_APPLICATION_ID, IMAGE_VERSION, S_IFDIR | 0755, getuid(), getgid());
    int result = files_open(&draft.files, fd);

    btrfs_avoid_copying(fd);
    if (result == SQLITE_OK)
        result = sql ? connect_to(&draft, SQLITE_OPEN_READWRITE) : SQLITE_NOMEM;
    if (result == SQLITE_OK)
        result = sqlite3_exec(draft.db, sql, NULL, NULL, NULL);

    int error = result == SQLITE_OK ? files_sync(&draft.files, fd) : image_errno(result);
    image_close(&draft);
    sqlite3_free(sql);
    return error && draft.files.cause ? -draft.files.cause : error;
}

static bool create_in(int directory, const char *path)
{
    char draft[PATH_MAX + 16];

    snprintf(draft, sizeof(draft), "%s.new%d", path, getpid());

    int fd = open(draft, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    int error = fd < 0 ? -errno : fill(draft, fd);
    if (!error && (rename(draft, path) != 0 || fsync(directory) != 0))
        error = -errno;
    if (error && fd >= 0)
        unlink(draft);
    if (error)
        report("%s: cannot make the image: %s", path, strerror(-error));
    return !error;
}

/* The directory is locked, so that two daemons that both found no image do not both make one. */
bool image_create(const char *path)
{
    char copy[PATH_MAX];

    snprintf(copy, sizeof(copy), "%s", path);

    int directory = lock_file(dirname(copy), O_RDONLY | O_DIRECTORY);
    if (directory == -ENOENT)
        report("%s: cannot make the image: %s", path, strerror(ENOENT));
    if (directory < 0)
        return false;

    bool made = access(path, F_OK) == 0 || (log_set_aside(path) && create_in(directory, path));
    close(directory);
    return made;
}
