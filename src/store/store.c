#include "store/store.h"

#include "common/report.h"
#include "store/commit.h"
#include "store/disk.h"
#include "store/image.h"
#include "store/load.h"
#include "store/verify.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define BURST_BLOCKS 1024

struct store {
    struct backing backing; /* first, so that the core's pointer is ours too */
    struct fs *fs;
    const char *path;
    int claim;
    sqlite3 *db;
    sqlite3_stmt *select_blocks;
    struct writer *writer;
    struct store_limits limits; /* as they are to be stored */
    struct disk disk;
    bool may_shrink;
    int sync_error;
};

static int load_blocks(struct backing *backing, uint64_t ino, uint64_t first, uint64_t count,
                       char *to)
{
    struct store *store = (struct store *)backing;
    sqlite3_stmt *query = store->select_blocks;

    sqlite3_bind_int64(query, 1, (int64_t)ino);
    sqlite3_bind_int64(query, 2, (int64_t)first);
    sqlite3_bind_int64(query, 3, (int64_t)count);
    /* The caller knows that the first is there. */
    bool found = false;
    while (sqlite3_step(query) == SQLITE_ROW) {
        char *block = to + sqlite3_column_int64(query, 0) * BLOCK_BYTES;
        const void *data = sqlite3_column_blob(query, 1);
        size_t size = data ? MIN(sqlite3_column_bytes(query, 1), BLOCK_BYTES) : 0;

        if (size)
            memcpy(block, data, size);
        memset(block + size, 0, BLOCK_BYTES - size);
        found = true;
    }
    return sqlite3_reset(query) == SQLITE_OK && found ? 0 : -EIO;
}

/* Linux forgets the pages that it could not write, so a later sync's success would mean nothing. */
static int sync_log(struct backing *backing)
{
    struct store *store = (struct store *)backing;
    sqlite3_file *log = disk_log(&store->disk);

    if (!store->sync_error &&
        (!log ||
         log->pMethods->xSync(log, SQLITE_SYNC_NORMAL | SQLITE_SYNC_DATAONLY) != SQLITE_OK)) {
        report("%s: the disk failed to store the image; unmount it, and check the disk",
               store->path);
        store->sync_error = -EIO;
    }
    return store->sync_error;
}

static int commit(struct backing *backing)
{
    struct store *store = (struct store *)backing;

    if (store->sync_error)
        return store->sync_error;
    store->may_shrink |=
        store->fs->pool.taken >= BURST_BLOCKS; /* the log, once the burst is over */

    int error = commit_changes(store->writer, store->fs, &store->limits, &store->may_shrink);

    if (error && !store->fs->changes.error)
        report("%s: cannot write to the image: %s; changes wait in memory until it can",
               store->path, strerror(-error));
    if (!error && store->fs->changes.error)
        report("%s: the image can be written again", store->path);
    if (!error)
        changes_clear(store->fs);
    backing->room = disk_measure(&store->disk);
    return error;
}

static void make_room(struct backing *backing)
{
    struct store *store = (struct store *)backing;

    while (disk_shrink(&store->disk))
        continue;
    backing->room = disk_measure(&store->disk);
}

static bool check_and_load(struct store *store)
{
    sqlite3 *db = image_read(store->path);

    if (!db)
        return false;

    json_t *problems = verify_image(db);
    const char *problem = json_string_value(json_array_get(problems, 0));
    int error = !problems ? -ENOMEM : problem ? -EIO : load_image(db, store->fs, &store->limits);
    if (error == -ENOMEM)
        report("%s: its names and attributes do not fit in memory", store->path);
    else if (error)
        image_report_damage(store->path, problem ? problem : "a row makes no sense");
    json_decref(problems);
    sqlite3_close(db);
    return !error;
}

static bool connect_to_write(struct store *store)
{
    if (image_write(store->path, &store->db) == SQLITE_OK &&
        sqlite3_prepare_v2(store->db,
                           "SELECT number - ?2, data FROM block"
                           " WHERE ino = ?1 AND number >= ?2 AND number < ?2 + ?3",
                           -1, &store->select_blocks, NULL) == SQLITE_OK)
        store->writer = commit_prepare(store->db);
    if (!store->writer)
        report("%s: cannot open the image for writing: %s%s", store->path,
               sqlite3_errmsg(store->db),
               sqlite3_errcode(store->db) == SQLITE_BUSY ? "; is it open in sqlite3?" : "");
    return store->writer;
}

static void choose_limits(struct store *store, struct store_limits *limits)
{
    struct statvfs disk;

    if (limits->blocks >= 0)
        store->limits.blocks = limits->blocks;
    if (limits->inodes >= 0)
        store->limits.inodes = limits->inodes;
    *limits = store->limits;
    if (limits->blocks < 0 && fstatvfs(store->claim, &disk) == 0)
        limits->blocks = (int64_t)(disk.f_blocks * disk.f_frsize / BLOCK_BYTES);
}

struct store *store_open(const char *path, struct fs *fs, struct store_limits *limits)
{
    if (access(path, F_OK) != 0 && errno == ENOENT && !image_create(path))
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
                    .make_room = make_room},
        .fs = fs,
        .path = path,
        .claim = image_claim(path, true),
        .may_shrink = true,
    };
    if (store->claim < 0 || !check_and_load(store) || !connect_to_write(store)) {
        store_close(store);
        return NULL;
    }
    store->disk = (struct disk){store->db, store->claim};
    store->backing.room = disk_measure(&store->disk);
    choose_limits(store, limits);
    fs->changes.backing = &store->backing;
    return store;
}

void store_close(struct store *store)
{
    commit_finalize(store->writer);
    sqlite3_finalize(store->select_blocks);
    sqlite3_close(store->db);
    if (store->claim >= 0)
        close(store->claim);
    free(store);
}

bool store_may_shrink(const struct store *store)
{
    return store->may_shrink;
}

bool store_shrink(struct store *store)
{
    return store->may_shrink = store->may_shrink && disk_shrink(&store->disk);
}
