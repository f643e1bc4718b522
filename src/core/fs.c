#include "core/fs.h"

#include "core/directory.h"
#include "core/fault.h"
#include "core/handle.h"
#include "core/inode.h"
#include "core/lock.h"

#include <assert.h>
#include <errno.h>
#include <sys/param.h>
#include <utlist.h>

void fs_init(struct fs *fs, const struct host *host)
{
    *fs = (struct fs){.host = *host};
    fs_set_limits(fs, BLOCKS_UNLIMITED, INODES_UNLIMITED);
}

int fs_make_root(struct fs *fs, mode_t permissions, uid_t uid, gid_t gid)
{
    int error = inode_new(fs, S_IFDIR | permissions, uid, gid, &fs->root);

    if (!error)
        inode_restore_link(fs, fs->root);
    return error;
}

void fs_set_limits(struct fs *fs, uint64_t blocks, uint64_t inodes)
{
    fs->limit.blocks = blocks && blocks < BLOCKS_UNLIMITED ? blocks : BLOCKS_UNLIMITED;
    fs->limit.inodes = inodes && inodes < INODES_UNLIMITED ? inodes : INODES_UNLIMITED;
    fs->limit.extra_bytes = fs->limit.inodes * EXTRA_BYTES_PER_INODE;
}

uint64_t fs_room(uint64_t limit, uint64_t used)
{
    return used < limit ? limit - used : 0;
}

/* Blocks that wait for a commit, and those that are only promised, have yet to take their room. */
static uint64_t blocks_on_disk(const struct fs *fs)
{
    const struct backing *backing = fs->changes.backing;

    if (!backing)
        return BLOCKS_UNLIMITED;
    return fs_room(backing->room.blocks, fs->pool.taken + fs->reserved_blocks);
}

uint64_t fs_known_free_blocks(const struct fs *fs)
{
    return MIN(fs_room(fs->limit.blocks, fs->used.blocks), blocks_on_disk(fs));
}

uint64_t fs_free_blocks(struct fs *fs)
{
    if (fs->changes.backing)
        fs->changes.backing->measure(fs->changes.backing);
    return fs_known_free_blocks(fs);
}

bool fs_find_room(struct fs *fs, uint64_t blocks)
{
    if (blocks_on_disk(fs) < blocks)
        changes_make_room(fs);
    return blocks_on_disk(fs) >= blocks;
}

int fs_admit(struct fs *fs)
{
    int error = fs_admit_write(fs);

    return !error && !fs_find_room(fs, 1) ? -ENOSPC : error;
}

int fs_admit_write(struct fs *fs)
{
    int error = changes_commit_if_needed(fs);

    return !error && fs->short_of_memory ? -ENOMEM : error;
}

int fs_take_extra(struct fs *fs, uint64_t bytes)
{
    if (bytes > fs_room(fs->limit.extra_bytes, fs->used.extra_bytes))
        return -ENOSPC;
    fs->used.extra_bytes += bytes;
    return 0;
}

void fs_return_extra(struct fs *fs, uint64_t bytes)
{
    assert(bytes <= fs->used.extra_bytes);
    fs->used.extra_bytes -= bytes;
}

void fs_disconnect(struct fs *fs)
{
    while (fs->waiters)
        lock_cancel_wait(fs, fs->waiters, ENOTCONN);
    /* Each step brings the first inode nearer to being idle or freed. */
    while (fs->active) {
        struct inode *inode = fs->active;

        if (inode->handles)
            handle_release(fs, inode->handles);
        else
            inode_forget(fs, inode, inode->lookups);
    }
}

static void discard_all(struct fs *fs, struct inode **list)
{
    while (*list)
        inode_discard(fs, *list);
}

void fs_destroy(struct fs *fs)
{
    assert(fs->handle_count == 0 && fs->lock_count == 0);
    changes_clear(fs);
    fs->changes.backing = NULL;
    discard_all(fs, &fs->active);
    discard_all(fs, &fs->idle);
    assert(fs->used.blocks == 0 && fs->used.inodes == 0);
    fault_clear(fs);
    pool_destroy(&fs->pool);
}
