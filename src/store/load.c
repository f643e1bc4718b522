#include "store/load.h"

#include "core/data.h"
#include "core/directory.h"
#include "core/inode.h"
#include "core/space.h"
#include "core/tree.h"
#include "core/xattr.h"
#include "store/image.h"
#include "store/verify.h"

#include <errno.h>
#include <stdio.h>

struct loader {
    struct row_taker taker; /* first, so that its pointer is ours too */
    struct fs *fs;
    struct store_limits *limits;
    struct inode **inodes; /* by number */
    size_t count;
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

static int begin(struct row_taker *taker, size_t inodes)
{
    struct loader *loader = (struct loader *)taker;

    loader->inodes = calloc(inodes + 1, sizeof(struct inode *));
    return loader->inodes ? 0 : -ENOMEM;
}

static int load_inode(struct row_taker *taker, const struct inode_row *row)
{
    struct loader *loader = (struct loader *)taker;
    struct inode *inode;
    int error = inode_new(loader->fs, row->mode, row->uid, row->gid, &inode);

    if (error)
        return error;
    loader->inodes[loader->count++] = inode;
    inode->ino = row->ino;
    inode->atime = row->times[0];
    inode->mtime = row->times[1];
    inode->ctime = row->times[2];
    inode->birth = (struct timespec){0};
    inode->changes.stored = true;
    if (S_ISREG(inode->mode))
        inode->size = row->size;
    if (S_ISCHR(inode->mode) || S_ISBLK(inode->mode))
        inode->device = row->device;
    if (inode->ino == ROOT_INO) {
        loader->fs->root = inode;
        inode_restore_link(loader->fs, inode);
    }
    return S_ISLNK(inode->mode) ? tree_set_target(loader->fs, inode, row->target) : 0;
}

static int load_entry(struct row_taker *taker, size_t parent, const char *name, size_t place)
{
    struct loader *loader = (struct loader *)taker;
    struct inode *inode = loader->inodes[place];
    struct entry *entry = directory_add(loader->inodes[parent], name);

    if (!entry)
        return -ENOMEM;
    entry->changes.stored = true;
    entry_attach(loader->fs, entry, inode);
    inode_restore_link(loader->fs, inode);
    return inode->links > 1 ? space_take_extra(loader->fs, EXTRA_BYTES_PER_NAME) : 0;
}

static int load_block(struct row_taker *taker, size_t place, uint64_t number)
{
    struct loader *loader = (struct loader *)taker;

    return data_restore(loader->fs, loader->inodes[place], number, BLOCK_STORED);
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

static int load_reservation(struct loader *loader, sqlite3_stmt *row)
{
    struct inode *inode = inode_in(loader, row, 0, S_IFREG);
    uint64_t first = sqlite3_column_int64(row, 1);
    uint64_t count = sqlite3_column_int64(row, 2);
    int error = inode && first < BLOCK_NUMBER_END && count <= BLOCK_NUMBER_END - first ? 0 : -EIO;

    for (uint64_t i = 0; !error && i < count; i++)
        error = data_restore(loader->fs, inode, first + i, BLOCK_RESERVED);
    return error;
}

static int load_xattr(struct loader *loader, sqlite3_stmt *row)
{
    struct inode *inode = inode_in(loader, row, 0, 0);
    const char *value = sqlite3_column_blob(row, 2);

    if (!inode)
        return -EIO;

    struct timespec ctime = inode->ctime;
    int error = xattr_set(loader->fs, inode, image_text(row, 1), value,
                          value ? sqlite3_column_bytes(row, 2) : 0, 0);
    inode->ctime = ctime;
    return error;
}

static int load_filesystem(struct loader *loader, sqlite3_stmt *row)
{
    loader->fs->last_ino = sqlite3_column_int64(row, 0);
    loader->limits->blocks = sqlite3_column_int64(row, 1);
    loader->limits->inodes = sqlite3_column_int64(row, 2);
    return loader->fs->root ? 0 : -EIO;
}

/* These are read once the image has passed, and after the blocks: a reservation fills only holes.
 */
static const struct {
    const char *query;
    int (*load)(struct loader *loader, sqlite3_stmt *row);
} steps[] = {
    {"SELECT ino, path, pid, comm, time_ns FROM orphan", load_orphan},
    {"SELECT ino, first, count FROM reservation", load_reservation},
    {"SELECT ino, name, value FROM xattr", load_xattr},
    {"SELECT last_ino, ifnull(max_blocks, -1), ifnull(max_inodes, -1) FROM filesystem",
     load_filesystem},
};

static int load_small_tables(struct loader *loader, sqlite3 *db)
{
    int error = 0;

    for (size_t i = 0; !error && i < sizeof(steps) / sizeof(steps[0]); i++) {
        sqlite3_stmt *query;

        error = image_errno(sqlite3_prepare_v2(db, steps[i].query, -1, &query, NULL));
        while (!error && sqlite3_step(query) == SQLITE_ROW)
            error = steps[i].load(loader, query);

        int result = sqlite3_finalize(query);
        if (!error)
            error = image_errno(result);
    }
    return error;
}

int load_image(struct image *image, struct fs *fs, struct store_limits *limits, json_t **problems)
{
    struct loader loader = {
        .taker = {.begin = begin, .inode = load_inode, .entry = load_entry, .block = load_block},
        .fs = fs,
        .limits = limits,
    };

    *problems = verify_image(image, &loader.taker);

    int error = !*problems ? -ENOMEM : json_array_size(*problems) ? -EIO : loader.taker.error;
    if (!error)
        error = load_small_tables(&loader, image->db);
    free(loader.inodes);
    return error;
}
