/* Requests that find, make and remove names. */
#include "daemon/ops.h"

#include "core/directory.h"
#include "core/inode.h"
#include "core/nfs.h"
#include "core/tree.h"
#include "daemon/nfs_cache.h"
#include "daemon/request.h"

#include <errno.h>

/* A reply that the kernel did not take will never be matched by a forget. */
static void reply_entry(fuse_req_t request, int error, struct inode *inode, const char *name)
{
    if (error) {
        reply_status(request, error);
        return;
    }

    struct fuse_entry_param entry = entry_for(inode);
    if (nfs_cache_refuses_name(name))
        entry.entry_timeout = 0;
    if (fuse_reply_entry(request, &entry) != 0)
        inode_forget(&mounted, inode, 1);
}

static void op_lookup(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    struct inode *inode = NULL;
    bool uncached = nfs_cache_refuses_name(name);

    if (uncached && request_settle(request))
        return;
    if (uncached)
        nfs_cache_note_lookup(inode_of(parent), name);

    int error = tree_lookup(inode_of(parent), name, &inode);
    /* Node 0 says that there is no such name, in a way that the kernel may remember. */
    if (error == -ENOENT && !uncached)
        fuse_reply_entry(request, &(struct fuse_entry_param){.entry_timeout = CACHE_SECONDS});
    else
        reply_entry(request, error, inode, name);
}

static void op_forget(fuse_req_t request, fuse_ino_t node, uint64_t count)
{
    inode_forget(&mounted, inode_of(node), count);
    fuse_reply_none(request);
}

static void op_forget_multi(fuse_req_t request, size_t count, struct fuse_forget_data *forgets)
{
    for (size_t i = 0; i < count; i++)
        inode_forget(&mounted, inode_of(forgets[i].ino), forgets[i].nlookup);
    fuse_reply_none(request);
}

static void make(fuse_req_t request, fuse_ino_t parent, const char *name, struct new_inode wanted)
{
    struct inode *inode = NULL;

    wanted.uid = fuse_req_ctx(request)->uid;
    wanted.gid = fuse_req_ctx(request)->gid;

    int error = tree_create(&mounted, inode_of(parent), name, &wanted, &inode);
    reply_entry(request, error, inode, name);
}

static void op_mknod(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
                     dev_t device)
{
    make(request, parent, name, (struct new_inode){.mode = mode, .device = device});
}

static void op_mkdir(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode)
{
    make(request, parent, name, (struct new_inode){.mode = S_IFDIR | mode});
}

static void op_symlink(fuse_req_t request, const char *target, fuse_ino_t parent, const char *name)
{
    make(request, parent, name, (struct new_inode){.mode = S_IFLNK | 0777, .target = target});
}

static void op_readlink(fuse_req_t request, fuse_ino_t node)
{
    note_access(inode_of(node));
    fuse_reply_readlink(request, inode_of(node)->target);
}

static void op_link(fuse_req_t request, fuse_ino_t node, fuse_ino_t parent, const char *name)
{
    struct inode *inode = inode_of(node);

    reply_entry(request, tree_link(&mounted, inode, inode_of(parent), name), inode, name);
}

/*
 * Under semantics=nfs, call before a name is removed. Returns whether the request has been parked,
 * because a queued release could spare the file from being hidden. The kernel is about to lower its
 * link count, and a directory is about to go stale, so the attributes are to be asked for again.
 */
static bool prepare_removal(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    const struct entry *entry = mounted.nfs ? directory_find(inode_of(parent), name) : NULL;

    if (nfs_name_holder(entry) && request_settle(request))
        return true;
    if (entry && (nfs_name_holder(entry) || S_ISDIR(entry->inode->mode)))
        request_expire_attributes(node_of(entry->inode));
    return false;
}

static void op_unlink(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    if (!prepare_removal(request, parent, name))
        reply_status(request,
                     (mounted.nfs ? nfs_unlink : tree_unlink)(&mounted, inode_of(parent), name));
}

static void op_rmdir(fuse_req_t request, fuse_ino_t parent, const char *name)
{
    if (!prepare_removal(request, parent, name))
        reply_status(request, tree_rmdir(&mounted, inode_of(parent), name));
}

static void op_rename(fuse_req_t request, fuse_ino_t old_parent, const char *old_name,
                      fuse_ino_t new_parent, const char *new_name, unsigned flags)
{
    if (prepare_removal(request, new_parent, new_name))
        return;

    int error = (mounted.nfs ? nfs_rename : tree_rename)(&mounted, inode_of(old_parent), old_name,
                                                         inode_of(new_parent), new_name, flags);
    if (!error && mounted.nfs)
        nfs_cache_after_rename(inode_of(old_parent), old_name,
                               directory_find(inode_of(new_parent), new_name));
    reply_status(request, error);
}

void ops_fill_names(struct fuse_lowlevel_ops *ops)
{
    ops->lookup = op_lookup;
    ops->forget = op_forget;
    ops->forget_multi = op_forget_multi;
    ops->mknod = op_mknod;
    ops->mkdir = op_mkdir;
    ops->symlink = op_symlink;
    ops->readlink = op_readlink;
    ops->link = op_link;
    ops->unlink = op_unlink;
    ops->rmdir = op_rmdir;
    ops->rename = op_rename;
}
