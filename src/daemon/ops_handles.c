/* The requests that begin and end a handle: open and create, flush and release. */
#include "daemon/ops.h"

#include "core/handle.h"
#include "core/inode.h"
#include "core/lock.h"
#include "core/tree.h"
#include "daemon/delay.h"
#include "daemon/descriptors.h"
#include "daemon/nfs_cache.h"
#include "daemon/request.h"
#include "daemon/worker.h"

#include <errno.h>
#include <fcntl.h>

static void begin(struct handle *handle, struct inode *inode, struct fuse_file_info *file)
{
    handle_open(&mounted, handle, inode);
    file->fh = (uintptr_t)handle;
    file->keep_cache = S_ISREG(inode->mode) && !inode->cache_stale;
    inode->cache_stale = false;
}

static void op_open(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file)
{
    struct inode *inode = inode_of(node);
    struct handle *handle;

    /* The open that fetches dirty pages is nobody's business, and gets no handle. */
    if (node == FUSE_ROOT_ID && worker_is_thread(fuse_req_ctx(request)->pid)) {
        fuse_reply_open(request, file);
        return;
    }

    int error = handle_new(&mounted, file->flags, &handle);
    if (error) {
        reply_status(request, error);
        return;
    }
    begin(handle, inode, file);
    if (may_hide_all_its_data(inode))
        request_expire_attributes(node);
    /* A reply that the kernel did not take will never be matched by a release. */
    if (fuse_reply_open(request, file) != 0)
        handle_release(&mounted, handle);
}

static void op_create(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode,
                      struct fuse_file_info *file)
{
    const struct fuse_ctx *caller = fuse_req_ctx(request);
    struct new_inode wanted = {.mode = S_IFREG | mode, .uid = caller->uid, .gid = caller->gid};
    bool nameless = (file->flags & O_TMPFILE) == O_TMPFILE;
    struct handle *handle;
    struct inode *inode;
    int error = nameless && mounted.nfs ? -EOPNOTSUPP : handle_new(&mounted, file->flags, &handle);

    if (!error) {
        error = tree_create(&mounted, inode_of(parent), nameless ? NULL : name, &wanted, &inode);
        if (error)
            handle_discard(&mounted, handle);
    }
    if (error) {
        reply_status(request, error);
        return;
    }
    begin(handle, inode, file);

    struct fuse_entry_param entry = entry_for(inode);
    if (fuse_reply_create(request, &entry, file) != 0) {
        handle_release(&mounted, handle);
        inode_forget(&mounted, inode, 1);
    }
}

static void op_flush(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file)
{
    struct handle *handle = handle_of(file);

    (void)node;
    /* Only events say whether the locks go by accident. */
    if (mounted.host.listen && lock_is_held(handle->inode, file->lock_owner) &&
        descriptors_search_first(request, handle))
        return;

    delay_reply(request, handle_flush(&mounted, handle, file->lock_owner));
}

static void op_release(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file)
{
    (void)node;
    if (handle_of(file)) {
        nfs_cache_before_release(handle_of(file)->inode);
        handle_release(&mounted, handle_of(file));
    }
    fuse_reply_err(request, 0);
}

static void op_fsync(fuse_req_t request, fuse_ino_t node, int data_only,
                     struct fuse_file_info *file)
{
    (void)node;
    (void)data_only;
    delay_reply(request, handle_fsync(&mounted, handle_of(file)));
}

void ops_fill_handles(struct fuse_lowlevel_ops *ops)
{
    ops->create = op_create;
    ops->open = ops->opendir = op_open;
    ops->flush = op_flush;
    ops->release = ops->releasedir = op_release;
    ops->fsync = ops->fsyncdir = op_fsync;
}
