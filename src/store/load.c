#include "store/load.h"

#include "core/data.h"
#include "core/directory.h"
#include "core/inode.h"
#include "core/space.h"
#include "core/tree.h"
#include "core/xattr.h"
#include "store/image.h"

#include <errno.h>
#include <stdio.h>

struct loader {
    struct fs *fs;
    struct store_limits *limits;
    struct inode **inodes; /* by number */
    size_t count;
    size_t capacity;
};

static int compare_ino(const void *ino, const void *element)
{
    uint64_t wanted = *(const uint64_t *)ino;
    const struct inode *inode = *(struct inode *const *)element;

    return wanted < inode->ino ? -1 : wanted > inode->ino;
}

/* The inode that a column names, if it is of that type (0 for any). */
static struct inode *inode_in(const struct loader *loader, sqlite3_stmt *row, int column,
                              mode_t type)
{
    uint64_t ino = sqlite3_column_int64(row, column);
    struct inode **found =
        bsearch(&ino, loader->inodes, loader->count, sizeof(struct inode *), compare_ino);

    return found && (!type || ((*found)->mode & S_IFMT) == type) ? *found : NULL;
}

static int load_inode(struct loader *loader, sqlite3_stmt *row)
{
    struct inode *inode;

    if (loader->count == loader->capacity)
        return -EIO;

    int error = inode_new(loader->fs, sqlite3_column_int(row, 1), sqlite3_column_int64(row, 2),
                          sqlite3_column_int64(row, 3), &inode);
    if (error)
        return error;
    loader->inodes[loader->count++] = inode;
    inode->ino = sqlite3_column_int64(row, 0);
    inode->birth = (struct timespec){0};
    inode->changes.stored = true;
    if (S_ISREG(inode->mode))
        inode->size = sqlite3_column_int64(row, 4);
    if (S_ISCHR(inode->mode) || S_ISBLK(inode->mode))
        inode->device = sqlite3_column_int64(row, 5);
    if (inode->ino == ROOT_INO) {
        loader->fs->root = inode;
        inode_restore_link(loader->fs, inode);
    }
    return S_ISLNK(inode->mode) ? tree_set_target(loader->fs, inode, image_text(row, 6)) : 0;
}

static int load_entry(struct loader *loader, sqlite3_stmt *row)
{
    struct inode *parent = inode_in(loader, row, 0, S_IFDIR);
    struct inode *inode = inode_in(loader, row, 2, 0);

    if (!parent || !inode || directory_find(parent, image_text(row, 1)))
        return -EIO;

    struct entry *entry = directory_add(parent, image_text(row, 1));
    if (!entry)
        return -ENOMEM;
    entry->changes.stored = true;
    entry_attach(loader->fs, entry, inode);
    inode_restore_link(loader->fs, inode);
    return inode->links > 1 ? space_take_extra(loader->fs, EXTRA_BYTES_PER_NAME) : 0;
}

static int load_orphan(struct loader *loader, sqlite3_stmt *row)
{
    struct inode *inode = inode_in(loader, row, 0, 0);
    struct process process = {.pid = sqlite3_column_int(row, 2)};
    char path[EVENT_PATH_SIZE];

    if (!inode || inode->links > 0 || inode->last_unlink)
        return -EIO;
    snprintf(path, sizeof(path), "%s", image_text(row, 1));
    snprintf(process.comm, sizeof(process.comm), "%s", image_text(row, 3));
    inode_set_last_unlink(inode, path, &process, sqlite3_column_int64(row, 4));
    return 0;
}

static int load_run(struct loader *loader, sqlite3_stmt *row, char *mark)
{
    struct inode *inode = inode_in(loader, row, 0, S_IFREG);
    uint64_t first = sqlite3_column_int64(row, 1);
    uint64_t count = sqlite3_column_int64(row, 2);
    int error = inode && first < BLOCK_NUMBER_END && count <= BLOCK_NUMBER_END - first ? 0 : -EIO;

    for (uint64_t i = 0; !error && i < count; i++)
        error = data_restore(loader->fs, inode, first + i, mark);
    return error;
}

static int load_block(struct loader *loader, sqlite3_stmt *row)
{
    return load_run(loader, row, BLOCK_STORED);
}

static int load_reservation(struct loader *loader, sqlite3_stmt *row)
{
    return load_run(loader, row, BLOCK_RESERVED);
}

static int load_xattr(struct loader *loader, sqlite3_stmt *row)
{
    struct inode *inode = inode_in(loader, row, 0, 0);
    const char *value = sqlite3_column_blob(row, 2);

    if (!inode)
        return -EIO;
    return xattr_set(loader->fs, inode, image_text(row, 1), value,
                     value ? sqlite3_column_bytes(row, 2) : 0, 0);
}

static struct timespec time_in(sqlite3_stmt *row, int column)
{
    return (struct timespec){sqlite3_column_int64(row, column),
                             sqlite3_column_int(row, column + 1)};
}

static int load_times(struct loader *loader, sqlite3_stmt *row)
{
    struct inode *inode = inode_in(loader, row, 0, 0);

    if (!inode)
        return -EIO;
    inode->atime = time_in(row, 1);
    inode->mtime = time_in(row, 3);
    inode->ctime = time_in(row, 5);
    return 0;
}

static int load_filesystem(struct loader *loader, sqlite3_stmt *row)
{
    loader->fs->last_ino = sqlite3_column_int64(row, 0);
    loader->limits->blocks = sqlite3_column_int64(row, 1);
    loader->limits->inodes = sqlite3_column_int64(row, 2);
    return loader->fs->root ? 0 : -EIO;
}

/* Blocks come before reservations, which fill only holes. Times come after what would move them. */
static const struct {
    const char *query;
    int (*load)(struct loader *loader, sqlite3_stmt *row);
} steps[] = {
    {"SELECT ino, mode, uid, gid, size, device, target FROM inode ORDER BY ino", load_inode},
    {"SELECT parent, name, ino FROM entry", load_entry},
    {"SELECT ino, path, pid, comm, time_ns FROM orphan", load_orphan},
    {"SELECT ino, number, 1 FROM block WHERE ino NOT IN freed", load_block},
    {"SELECT ino, first, count FROM reservation", load_reservation},
    {"SELECT ino, name, value FROM xattr", load_xattr},
    {"SELECT ino, atime, atime_ns, mtime, mtime_ns, ctime, ctime_ns FROM inode", load_times},
    {"SELECT last_ino, ifnull(max_blocks, -1), ifnull(max_inodes, -1) FROM filesystem",
     load_filesystem},
};

int load_image(sqlite3 *db, struct fs *fs, struct store_limits *limits)
{
    struct loader loader = {.fs = fs, .limits = limits};
    int64_t count;

    int error = image_number(db, "SELECT count(*) FROM inode", &count);
    if (error)
        return error;
    loader.capacity = count;
    loader.inodes = calloc(count + 1, sizeof(struct inode *));
    error = loader.inodes ? 0 : -ENOMEM;
    for (size_t i = 0; !error && i < sizeof(steps) / sizeof(steps[0]); i++) {
        sqlite3_stmt *query;

        error = image_errno(sqlite3_prepare_v2(db, steps[i].query, -1, &query, NULL));
        while (!error && sqlite3_step(query) == SQLITE_ROW)
            error = steps[i].load(&loader, query);

        int result = sqlite3_finalize(query);
        if (!error)
            error = image_errno(result);
    }
    free(loader.inodes);
    return error;
}
