#include "core/changes.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/param.h>

#define HELD_BYTES_MAX (6 << 20) /* less than the pool keeps, so that its memory is used again */
#define RECORD_BYTES 512

void changes_note_inode(struct fs *fs, struct inode *inode, enum change what)
{
    if (!fs->changes.backing)
        return;
    if (!inode->changes.what) {
        inode->changes.next = fs->changes.inodes;
        fs->changes.inodes = inode;
        fs->changes.held_bytes += RECORD_BYTES;
        fs->changes.rows++;
    }
    fs->changes.removes |= (what & CHANGED_FREED) && inode->changes.stored;
    inode->changes.what |= what | CHANGED_INODE;
}

void changes_note_blocks(struct fs *fs, struct inode *inode, uint64_t first, uint64_t end)
{
    struct inode_changes *changes = &inode->changes;

    if (!fs->changes.backing)
        return;
    changes_note_inode(fs, inode, CHANGED_INODE);
    if (changes->end_block == 0 || first < changes->first_block)
        changes->first_block = first;
    if (end > changes->end_block)
        changes->end_block = end;
}

void changes_note_entry(struct fs *fs, struct entry *entry)
{
    if (!fs->changes.backing || entry->changes.changed)
        return;
    entry->changes.changed = true;
    entry->changes.next = fs->changes.entries;
    fs->changes.entries = entry;
    fs->changes.held_bytes += RECORD_BYTES;
    fs->changes.rows++;
}

void changes_note_dropped_block(struct fs *fs)
{
    fs->changes.rows++;
    fs->changes.removes = true;
}

void changes_free_inode(struct fs *fs, struct inode *inode)
{
    if (fs->changes.backing)
        changes_note_inode(fs, inode, CHANGED_FREED);
    else
        free(inode);
}

void changes_free_entry(struct fs *fs, struct entry *entry)
{
    fs->changes.removes |= entry->changes.stored;
    if (fs->changes.backing)
        changes_note_entry(fs, entry);
    else
        free(entry);
}

bool changes_pending(const struct fs *fs)
{
    return fs->changes.inodes || fs->changes.entries || fs->changes.unsynced;
}

static int commit_unsynced(struct changes *changes)
{
    changes->error = changes->backing->commit(changes->backing);
    changes->unsynced |= !changes->error;
    changes->failed_removing = changes->error && changes->removes;
    return changes->error;
}

int changes_commit(struct fs *fs)
{
    struct changes *changes = &fs->changes;

    if (changes_pending(fs) && commit_unsynced(changes) == 0) {
        changes->error = changes->backing->sync(changes->backing);
        changes->unsynced = changes->error;
    }
    return changes->error;
}

int changes_commit_if_needed(struct fs *fs)
{
    struct changes *changes = &fs->changes;
    struct backing *backing = changes->backing;
    /* With an image, the only blocks in memory are those that wait for a commit. */
    size_t held = changes->held_bytes + fs->pool.taken * BLOCK_BYTES;

    if (!backing || (!changes->error && held < MIN(HELD_BYTES_MAX, backing->room.bytes)))
        return 0;

    int error = changes->error ? changes_commit(fs) : commit_unsynced(changes);
    if (!error && backing->room.bytes == 0)
        backing->make_room(backing);
    return !error && backing->room.bytes == 0 ? -ENOSPC : error;
}

void changes_keep_small(struct fs *fs)
{
    struct changes *changes = &fs->changes;

    if (!changes->backing || changes->rows == 0)
        return;

    bool large =
        changes->rows >= changes->backing->room.rows || changes->held_bytes >= HELD_BYTES_MAX;
    /* A commit that has failed is worth trying again once it removes something, but not often. */
    if (changes->error ? changes->removes && !changes->failed_removing : large)
        commit_unsynced(changes);
}

uint64_t changes_rows_left(const struct fs *fs)
{
    const struct changes *changes = &fs->changes;

    if (!changes->backing)
        return UINT64_MAX;
    return MAX(1, room_under(changes->backing->room.rows, changes->rows));
}

void changes_make_room(struct fs *fs)
{
    struct changes *changes = &fs->changes;

    if (changes->backing && (changes->rows == 0 || commit_unsynced(changes) == 0))
        changes->backing->make_room(changes->backing);
}

/* The image holds it now, so its memory can go. */
static int evict_block(uint64_t number, void **slot, void *pool)
{
    (void)number;
    if (block_in_memory(*slot)) {
        pool_give(pool, *slot);
        *slot = BLOCK_STORED;
    }
    return 0;
}

void changes_clear(struct fs *fs)
{
    while (fs->changes.entries) {
        struct entry *entry = fs->changes.entries;

        fs->changes.entries = entry->changes.next;
        entry->changes = (struct entry_changes){.stored = true};
        if (!entry->inode)
            free(entry);
    }
    while (fs->changes.inodes) {
        struct inode *inode = fs->changes.inodes;
        struct inode_changes was = inode->changes;

        fs->changes.inodes = was.next;
        inode->changes = (struct inode_changes){.stored = true};
        if (was.what & CHANGED_FREED)
            free(inode);
        else if (was.end_block)
            blockmap_walk(&inode->map, was.first_block, was.end_block, evict_block, &fs->pool);
    }
    fs->changes.held_bytes = 0;
    fs->changes.rows = 0;
    fs->changes.removes = false;
}
