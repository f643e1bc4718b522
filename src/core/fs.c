#include "core/fs.h"

#include "core/changes.h"
#include "core/fault.h"
#include "core/handle.h"
#include "core/inode.h"
#include "core/lock.h"

#include <assert.h>
#include <errno.h>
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
