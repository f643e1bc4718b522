#include "store/commit.h"

#include "core/directory.h"
#include "core/xattr.h"
#include "store/image.h"

#include <errno.h>

enum statement {
    BEGIN,
    COMMIT,
    PUT_FILESYSTEM,
    PUT_INODE,
    PUT_ENTRY,
    PUT_ORPHAN,
    PUT_BLOCK,
    PUT_RESERVATION,
    PUT_XATTR,
    DROP_ENTRY,
    DROP_BLOCKS,
    /* These take an inode's number alone. */
    DROP_INODE,
    PUT_FREED,
    DROP_ORPHAN,
    DROP_RESERVATIONS,
    DROP_XATTRS,
    STATEMENT_COUNT,
};

static const char *const sql[STATEMENT_COUNT] = {
    [BEGIN] = "BEGIN IMMEDIATE",
    [COMMIT] = "COMMIT",
    [PUT_FILESYSTEM] =
        "UPDATE filesystem SET (last_ino, max_blocks, max_inodes) = (?,nullif(?,-1),nullif(?,-1))",
    [PUT_INODE] =
        "REPLACE INTO inode VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, nullif(?, -1), ?)",
    [PUT_ENTRY] = "REPLACE INTO entry (parent, ino, name) VALUES (?, ?, ?)",
    [PUT_ORPHAN] = "REPLACE INTO orphan (ino, pid, time_ns, comm, path) VALUES (?, ?, ?, ?, ?)",
    [PUT_BLOCK] =
        "INSERT INTO block VALUES (?, ?, ?3) ON CONFLICT (ino, number) DO UPDATE SET data = ?3",
    [PUT_RESERVATION] = "INSERT INTO reservation VALUES (?, ?, ?)",
    [PUT_XATTR] = "INSERT INTO xattr VALUES (?, ?, ?)",
    [DROP_ENTRY] = "DELETE FROM entry WHERE parent = ? AND name = ?",
    [DROP_BLOCKS] = "DELETE FROM block WHERE ino = ? AND number >= ? AND number < ?",
    [DROP_INODE] = "DELETE FROM inode WHERE ino = ?",
    [PUT_FREED] = "INSERT INTO freed SELECT ino FROM block WHERE ino = ? LIMIT 1",
    [DROP_ORPHAN] = "DELETE FROM orphan WHERE ino = ?",
    [DROP_RESERVATIONS] = "DELETE FROM reservation WHERE ino = ?",
    [DROP_XATTRS] = "DELETE FROM xattr WHERE ino = ?",
};

struct writer {
    sqlite3 *db;
    sqlite3_stmt *statements[STATEMENT_COUNT];
    int error; /* after the first, no statement runs */
    bool deleted;
};

/* A walk over one file's blocks, gathering them into runs of [first, end). */
struct walk {
    struct writer *writer;
    const struct inode *inode;
    uint64_t first;
    uint64_t end;
};

struct writer *commit_prepare(sqlite3 *db)
{
    struct writer *writer = calloc(1, sizeof(*writer));

    for (int i = 0; writer && i < STATEMENT_COUNT; i++) {
        writer->db = db;
        if (sqlite3_prepare_v2(db, sql[i], -1, &writer->statements[i], NULL) != SQLITE_OK) {
            commit_finalize(writer);
            return NULL;
        }
    }
    return writer;
}

void commit_finalize(struct writer *writer)
{
    for (int i = 0; writer && i < STATEMENT_COUNT; i++)
        sqlite3_finalize(writer->statements[i]);
    free(writer);
}

static void check(struct writer *writer, int result)
{
    if (!writer->error && result != SQLITE_DONE)
        writer->error = image_errno(result);
}

static void bind_text(struct writer *writer, enum statement which, int index, const char *text)
{
    check(writer, sqlite3_bind_text(writer->statements[which], index, text, -1, SQLITE_STATIC));
}

static void bind_blob(struct writer *writer, enum statement which, int index, const char *bytes,
                      size_t size)
{
    check(writer,
          sqlite3_bind_blob(writer->statements[which], index, bytes, (int)size, SQLITE_STATIC));
}

/* A statement's numbers come first. Whatever follows them has been bound already. */
static void run_with(struct writer *writer, enum statement which, const int64_t *numbers,
                     size_t count)
{
    sqlite3_stmt *statement = writer->statements[which];

    for (size_t i = 0; i < count; i++)
        check(writer, sqlite3_bind_int64(statement, (int)i + 1, numbers[i]));
    if (!writer->error)
        check(writer, sqlite3_step(statement));
    check(writer, sqlite3_reset(statement));
    sqlite3_clear_bindings(statement);
}

#define RUN(writer, which, ...)                       \
    run_with(writer, which, (int64_t[]){__VA_ARGS__}, \
             sizeof((int64_t[]){__VA_ARGS__}) / sizeof(int64_t))

static void drop_blocks(struct writer *writer, const struct inode *inode, uint64_t first,
                        uint64_t end)
{
    if (first >= end)
        return;
    RUN(writer, DROP_BLOCKS, inode->ino, first, end);
    writer->deleted |= sqlite3_changes(writer->db) > 0;
}

static size_t without_trailing_zeros(const char *block)
{
    size_t size = BLOCK_BYTES;

    for (uint64_t word; size > 0; size -= sizeof(word)) {
        memcpy(&word, block + size - sizeof(word), sizeof(word));
        if (word)
            break;
    }
    while (size > 0 && block[size - 1] == 0)
        size--;
    return size;
}

/* walk->first is where the current stretch without data began. */
static int put_block(uint64_t number, void **slot, void *context)
{
    struct walk *walk = context;
    const struct inode_changes *changes = &walk->inode->changes;

    if (*slot == BLOCK_RESERVED)
        return 0;
    if (changes->stored && (changes->what & CHANGED_HOLES))
        drop_blocks(walk->writer, walk->inode, walk->first, number);
    walk->first = number + 1;
    if (block_in_memory(*slot)) {
        bind_blob(walk->writer, PUT_BLOCK, 3, *slot, without_trailing_zeros(*slot));
        RUN(walk->writer, PUT_BLOCK, walk->inode->ino, number);
    }
    return walk->writer->error;
}

static void put_blocks(struct writer *writer, struct inode *inode)
{
    const struct inode_changes *changes = &inode->changes;
    struct walk walk = {writer, inode, .first = changes->first_block};

    blockmap_walk(&inode->map, changes->first_block, changes->end_block, put_block, &walk);
    if (changes->stored && (changes->what & CHANGED_HOLES))
        drop_blocks(writer, inode, walk.first, changes->end_block);
}

static void end_reservation(struct walk *walk)
{
    if (walk->end > walk->first)
        RUN(walk->writer, PUT_RESERVATION, walk->inode->ino, walk->first, walk->end - walk->first);
}

static int gather_reservation(uint64_t number, void **slot, void *context)
{
    struct walk *walk = context;

    if (*slot != BLOCK_RESERVED)
        return 0;
    if (number != walk->end) {
        end_reservation(walk);
        walk->first = number;
    }
    walk->end = number + 1;
    return walk->writer->error;
}

static void put_reservations(struct writer *writer, struct inode *inode)
{
    struct walk walk = {writer, inode, 0, 0};

    RUN(writer, DROP_RESERVATIONS, inode->ino);
    blockmap_walk(&inode->map, 0, BLOCK_NUMBER_END, gather_reservation, &walk);
    end_reservation(&walk);
}

static void put_xattrs(struct writer *writer, const struct inode *inode)
{
    RUN(writer, DROP_XATTRS, inode->ino);
    for (const struct xattr *xattr = inode->xattrs; xattr; xattr = xattr->next) {
        bind_text(writer, PUT_XATTR, 2, xattr->name);
        bind_blob(writer, PUT_XATTR, 3, xattr->value, xattr->size);
        RUN(writer, PUT_XATTR, inode->ino);
    }
}

static void put_orphan(struct writer *writer, const struct inode *inode)
{
    static const struct last_unlink unknown;
    const struct last_unlink *last_unlink = inode->last_unlink ? inode->last_unlink : &unknown;

    bind_text(writer, PUT_ORPHAN, 4, last_unlink->process.comm);
    bind_text(writer, PUT_ORPHAN, 5, inode->last_unlink ? inode->last_unlink->path : "");
    RUN(writer, PUT_ORPHAN, inode->ino, last_unlink->process.pid, last_unlink->time_ns);
}

static void put_inode(struct writer *writer, struct inode *inode)
{
    bool is_device = S_ISCHR(inode->mode) || S_ISBLK(inode->mode);

    if (S_ISLNK(inode->mode))
        bind_text(writer, PUT_INODE, 15, inode->target);
    RUN(writer, PUT_INODE, inode->ino, inode->mode, inode->uid, inode->gid, inode->links,
        inode->size, inode->blocks, inode->atime.tv_sec, inode->atime.tv_nsec, inode->mtime.tv_sec,
        inode->mtime.tv_nsec, inode->ctime.tv_sec, inode->ctime.tv_nsec,
        is_device ? (int64_t)inode->device : -1);
    if (inode->links == 0)
        put_orphan(writer, inode);
    else if (inode->changes.stored)
        RUN(writer, DROP_ORPHAN, inode->ino);
    if (inode->changes.end_block)
        put_blocks(writer, inode);
    if (inode->changes.what & CHANGED_HOLES)
        put_reservations(writer, inode);
    if (inode->changes.what & CHANGED_XATTRS)
        put_xattrs(writer, inode);
}

/* Its blocks are left for disk.c to sweep up. */
static void drop_inode(struct writer *writer, const struct inode *inode)
{
    for (enum statement which = DROP_INODE; which < STATEMENT_COUNT; which++)
        RUN(writer, which, inode->ino);
    writer->deleted = true;
}

/* A name can have gone and come again. And what goes leaves room for what comes. */
static void write_removals(struct writer *writer, const struct changes *changes)
{
    for (const struct entry *entry = changes->entries; entry; entry = entry->changes.next) {
        if (!entry->inode && entry->changes.stored) {
            bind_text(writer, DROP_ENTRY, 2, entry->name);
            RUN(writer, DROP_ENTRY, entry->parent->ino);
        }
    }
    for (const struct inode *inode = changes->inodes; inode; inode = inode->changes.next)
        if ((inode->changes.what & CHANGED_FREED) && inode->changes.stored)
            drop_inode(writer, inode);
}

static void write_additions(struct writer *writer, const struct changes *changes)
{
    for (const struct entry *entry = changes->entries; entry; entry = entry->changes.next) {
        if (entry->inode) {
            bind_text(writer, PUT_ENTRY, 3, entry->name);
            RUN(writer, PUT_ENTRY, entry->parent->ino, entry->inode->ino);
        }
    }
    for (struct inode *inode = changes->inodes; inode; inode = inode->changes.next)
        if (!(inode->changes.what & CHANGED_FREED))
            put_inode(writer, inode);
}

int commit_changes(struct writer *writer, struct fs *fs, const struct store_limits *limits,
                   bool *deleted)
{
    writer->error = 0;
    writer->deleted = false;
    run_with(writer, BEGIN, NULL, 0);
    write_removals(writer, &fs->changes);
    write_additions(writer, &fs->changes);
    RUN(writer, PUT_FILESYSTEM, fs->last_ino, limits->blocks, limits->inodes);
    run_with(writer, COMMIT, NULL, 0);
    /* Should this fail too, so will the next BEGIN, and it is tried again. */
    if (!sqlite3_get_autocommit(writer->db))
        sqlite3_exec(writer->db, "ROLLBACK", NULL, NULL, NULL);
    *deleted |= writer->deleted && !writer->error;
    return writer->error;
}
