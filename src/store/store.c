#include "store/store.h"

#include "base/report.h"
#include "core/changes.h"
#include "store/btrfs.h"
#include "store/commit.h"
#include "store/disk.h"
#include "store/load.h"
#include "store/progress.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

/* What can fail, the worst first. */
enum job {
    KEEPING,
    STORING,
    EMPTYING,
    READING,
    SHRINKING,
    JOB_COUNT,
};

static const char *const failure_texts[JOB_COUNT] = {
    [KEEPING] = "cannot use the image any more",
    [STORING] = "cannot store the latest changes",
    [EMPTYING] = "cannot move the log into the image, which is not whole without it",
    [READING] = "cannot read the image",
    [SHRINKING] = "cannot give freed space back to the disk",
};

struct store {
    struct backing backing; /* first, so that the core's pointer is ours too */
    struct fs *fs;
    struct image image;
    struct log log;
    struct disk disk;
    sqlite3_stmt *select_blocks;
    struct writer *writer;      /* NULL if it is read-only */
    struct store_limits limits; /* as they are to be stored */
    bool may_shrink;
    bool freed; /* a log has gone since make_room() */
    bool leased;
    int causes[JOB_COUNT]; /* an errno for each job whose latest try failed */
};

static const char *explain(int cause)
{
    switch (cause) {
    case ESTALE:
        return "the image has been deleted, or moved to another filesystem";
    case CAUSE_OVERWRITTEN:
        return "another program has written to the image; unmount it";
    case EEXIST:
        return "another file has the name of the image's log";
    default:
        return strerror(cause);
    }
}

static struct failure describe(const struct store *store, const char *what, int cause)
{
    struct failure failure;

    snprintf(failure.text, sizeof(failure.text), "%s: %s%s", what, explain(cause),
             store->image.files.sync_failed ? "; the disk failed a sync, so unmount, and check it"
                                            : "");
    return failure;
}

/* Every job's result comes here. A failure is reported when it begins. */
static int note_result(struct store *store, enum job job, int error)
{
    struct files *files = &store->image.files;
    int cause = !error ? 0 : files->cause ? files->cause : -error;

    if (cause && !store->causes[job] && !store->causes[KEEPING])
        report("%s: %s", store->image.path, describe(store, failure_texts[job], cause).text);
    store->causes[job] = cause;
    files->cause = 0;
    return error;
}

/* What is in memory describes the image as it was, and would be mixed with what it is now. */
static int check_not_overwritten(struct store *store)
{
    struct files *files = &store->image.files;

    if (files_check_not_overwritten(files) == 0)
        return 0;
    note_result(store, KEEPING, -EIO);
    return files_fail(files, CAUSE_OVERWRITTEN);
}

/* The mark takes no new room. If even it cannot be written, the report is all that there is. */
static void mark_loss(struct store *store, int cause)
{
    struct files *files = &store->image.files;
    struct mark mark = files->mark;

    if (!store->writer || files->overwritten || mark.lost_errno == (uint32_t)cause)
        return;
    mark.lost_errno = cause;
    if (files_set_mark(files, mark) != 0 ||
        (files->stop_cause ? fdatasync(files->image) : files_sync(files, files->image)) != 0)
        report("%s: cannot note in the image whether changes are lost: %s", store->image.path,
               strerror(errno));
}

static int note_stored(struct store *store, int error)
{
    if (!error && store->causes[STORING])
        report("%s: the image can be written again", store->image.path);
    note_result(store, STORING, error);
    mark_loss(store, store->causes[STORING]);
    return error;
}

static int load_blocks(struct backing *backing, uint64_t ino, uint64_t first, uint64_t count,
                       char *to)
{
    struct store *store = (struct store *)backing;
    sqlite3_stmt *query = store->select_blocks;
    bool sound = sqlite3_bind_int64(query, 1, (int64_t)ino) == SQLITE_OK &&
                 sqlite3_bind_int64(query, 2, (int64_t)first) == SQLITE_OK &&
                 sqlite3_bind_int64(query, 3, (int64_t)count) == SQLITE_OK;
    bool found = false; /* the caller knows that the first is there */

    while (sound && sqlite3_step(query) == SQLITE_ROW) {
        uint64_t index = sqlite3_column_int64(query, 0);
        const void *data = sqlite3_column_blob(query, 1);

        sound = index < count && (data || sqlite3_errcode(store->image.db) != SQLITE_NOMEM);
        if (!sound)
            break;

        char *block = to + index * BLOCK_BYTES;
        size_t size = data ? MIN(sqlite3_column_bytes(query, 1), BLOCK_BYTES) : 0;
        if (size)
            memcpy(block, data, size);
        memset(block + size, 0, BLOCK_BYTES - size);
        found |= index == 0;
    }
    sound &= sqlite3_reset(query) == SQLITE_OK;
    return check_not_overwritten(store) == 0 && sound && found ? 0
                                                               : note_result(store, READING, -EIO);
}

static void measure(struct backing *backing)
{
    struct store *store = (struct store *)backing;
    int error = store->writer ? disk_measure(&store->disk, &backing->room) : 0;

    if (error)
        note_result(store, READING, error);
}

/* What is written to an image without a name would go with the daemon. */
static int check_writable(struct store *store)
{
    struct files *files = &store->image.files;
    struct stat info;

    if (!store->writer)
        return -EROFS;
    if (check_not_overwritten(store) != 0)
        return -EIO;
    if (files->stop_cause)
        return files_sync(files, files->image);
    if (fstat(files->image, &info) != 0)
        return files_fail(files, errno);
    return info.st_nlink == 0 ? files_fail(files, ESTALE) : 0;
}

static int empty_log(struct store *store)
{
    int error = check_writable(store);

    if (!error)
        error = log_empty(&store->log);
    if (error == -ENOSPC && disk_release_reserve(&store->disk))
        error = log_empty(&store->log);
    return note_result(store, EMPTYING, error);
}

bool store_make_whole(struct store *store)
{
    if (!store->writer || !log_exists(&store->log))
        return true;

    int error = empty_log(store);
    store->freed |= !error;
    if (!error)
        disk_keep_reserve(&store->disk);
    measure(&store->backing);
    return !error;
}

static int write_changes(struct store *store)
{
    int error = log_begin(&store->log);

    return error ? error
                 : commit_changes(store->writer, store->fs, &store->limits, &store->may_shrink);
}

static int shrink_once(struct store *store)
{
    return disk_shrink(&store->disk);
}

/* On a full disk the log's room is used again, and the reserve too if the work will free more. */
static int write_with_room(struct store *store, int (*work)(struct store *store), bool frees)
{
    int result = check_writable(store);

    if (result == 0)
        result = work(store);
    if (result != -ENOSPC)
        return result;
    empty_log(store);
    if (frees)
        disk_release_reserve(&store->disk);
    result = check_writable(store);
    return result ? result : work(store);
}

static void after_writing(struct store *store)
{
    if (store->writer && disk_log_is_long(&store->disk))
        store_make_whole(store);
    measure(&store->backing);
}

static int commit(struct backing *backing)
{
    struct store *store = (struct store *)backing;
    const struct changes *changes = &store->fs->changes;

    if (!changes->inodes && !changes->entries)
        return 0;

    int error = note_stored(store, write_with_room(store, write_changes, changes->removes));
    if (!error)
        changes_clear(store->fs);
    after_writing(store);
    return error;
}

static int sync_log(struct backing *backing)
{
    struct store *store = (struct store *)backing;
    int error = check_writable(store);

    return note_stored(store, error ? error : log_sync(&store->log));
}

bool store_shrink(struct store *store)
{
    if (!store->may_shrink)
        return false;

    int result = write_with_room(store, shrink_once, true);
    note_result(store, SHRINKING, MIN(result, 0));
    after_writing(store);
    return store->may_shrink = result > 0;
}

static void give_all_back(struct store *store)
{
    store->may_shrink |= store->causes[SHRINKING] != 0;
    while (store_shrink(store))
        continue;
    store_make_whole(store);
}

static void make_room(struct backing *backing)
{
    struct store *store = (struct store *)backing;

    give_all_back(store);
    if (store->freed)
        btrfs_count_freed(store->image.files.image);
    store->freed = false;
    measure(backing);
}

bool store_has_idle_work(const struct store *store)
{
    return store->writer && (store->may_shrink || log_exists(&store->log));
}

/* It is refused while another process has the image open, and on some filesystems. */
void store_delay_openers(struct store *store, bool delay)
{
    if (delay != store->leased &&
        (fcntl(store->image.files.image, F_SETLEASE, delay ? F_WRLCK : F_UNLCK) == 0 || !delay))
        store->leased = delay;
}

struct failure store_error(struct store *store)
{
    check_not_overwritten(store);
    for (enum job job = 0; job < JOB_COUNT; job++)
        if (store->causes[job])
            return describe(store, failure_texts[job], store->causes[job]);
    return image_earlier_loss(&store->image);
}

static bool check_and_load(struct store *store)
{
    struct image *image = &store->image;
    json_t *problems;
    int error = load_image(image, store->fs, &store->limits, &problems);
    const char *problem = json_string_value(json_array_get(problems, 0));

    progress_end();
    if (error == -ENOMEM)
        report("%s: its names and attributes do not fit in memory", image->path);
    else if (error && image->files.cause)
        report("%s: cannot read the image: %s", image->path, strerror(image->files.cause));
    else if (error)
        image_report_damage(image->path, problem ? problem : "a row makes no sense");
    json_decref(problems);
    return !error;
}

static bool prepare(struct store *store, bool read_only)
{
    struct image *image = &store->image;

    if (!read_only && image_begin_writing(image) == SQLITE_OK)
        store->writer = commit_prepare(image->db);
    if ((!read_only && !store->writer) ||
        sqlite3_prepare_v2(image->db,
                           "SELECT number - ?2, data FROM block"
                           " WHERE ino = ?1 AND number >= ?2 AND number < ?2 + ?3",
                           -1, &store->select_blocks, NULL) != SQLITE_OK)
        report("%s: cannot use the image: %s", image->path,
               image->files.cause ? strerror(image->files.cause) : sqlite3_errmsg(image->db));
    else if (!read_only && log_open(&store->log, image) != 0)
        report("%s: cannot keep a log beside it: %s; move it, or mount it with -o ro", image->path,
               strerror(image->files.cause));
    else
        return true;
    return false;
}

static void choose_limits(struct store *store, struct store_limits *limits)
{
    struct statvfs disk;

    if (limits->blocks >= 0)
        store->limits.blocks = limits->blocks;
    if (limits->inodes >= 0)
        store->limits.inodes = limits->inodes;
    *limits = store->limits;
    if (limits->blocks < 0 && fstatvfs(store->image.files.image, &disk) == 0)
        limits->blocks = (int64_t)(disk.f_blocks * disk.f_frsize / BLOCK_BYTES);
}

struct store *store_open(const char *path, struct fs *fs, struct store_limits *limits,
                         bool read_only)
{
    if (!read_only && access(path, F_OK) != 0 && errno == ENOENT && !image_create(path))
        return NULL;

    struct store *store = malloc(sizeof(*store));
    if (!store) {
        report("out of memory");
        return NULL;
    }
    *store = (struct store){
        .backing = {.load = load_blocks,
                    .commit = commit,
                    .sync = sync_log,
                    .measure = measure,
                    .make_room = make_room},
        .fs = fs,
        .log = {.directory = -1},
        .disk = {.log = &store->log, .reserve = -1},
        .may_shrink = !read_only,
    };
    progress_begin();
    if (!image_open(&store->image, path, read_only ? O_RDONLY : O_RDWR)) {
        free(store);
        return NULL;
    }
    if (!files_watch(&store->image.files))
        report("%s: will not notice if another program writes to it: inotify: %s", path,
               strerror(errno));
    if (!check_and_load(store) || !prepare(store, read_only)) {
        store_close(store);
        return NULL;
    }
    choose_limits(store, limits);
    fs->changes.backing = &store->backing;
    return store;
}

void store_begin(struct store *store)
{
    struct failure loss = image_earlier_loss(&store->image);

    if (*loss.text)
        report("%s: %s", store->image.path, loss.text);
    if (!store->writer)
        return;
    disk_free_left_reserve(&store->disk);
    mark_loss(store, 0);

    bool has_reserve = store_make_whole(store) && disk_keep_reserve(&store->disk);
    measure(&store->backing);
    if (store->backing.room.bytes == 0)
        report("%s: its disk is full, so %s", store->image.path,
               has_reserve ? "it cannot grow until something is deleted"
                           : "even a deletion may not be stored; free a few MiB on that disk");
}

bool store_finish(struct store *store)
{
    const char *path = store->image.path;

    disk_release_reserve(&store->disk);
    if (changes_commit(store->fs) == -ENOSPC)
        make_room(&store->backing);

    int error = changes_commit(store->fs);
    give_all_back(store);
    if (error)
        report("%s: %s", path,
               describe(store, "the latest changes are lost", store->causes[STORING]).text);
    if (check_not_overwritten(store) != 0)
        return false;
    if (store->causes[EMPTYING])
        report("%s: not whole without its log, %s-wal; keep the two together", path, path);
    if (store->writer && !store->image.files.stop_cause)
        disk_leave_reserve(&store->disk);
    return !error && !store->causes[EMPTYING];
}

void store_close(struct store *store)
{
    commit_finalize(store->writer);
    sqlite3_finalize(store->select_blocks);
    disk_release_reserve(&store->disk);
    log_close(&store->log);
    image_close(&store->image);
    free(store);
}
