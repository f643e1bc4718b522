/* Requests for an inode's attributes, plain and extended. */
#include "daemon/ops.h"

#include "core/attributes.h"
#include "core/data.h"
#include "core/emit.h"
#include "core/xattr.h"
#include "daemon/dirty_pages.h"
#include "daemon/request.h"
#include "daemon/set_id.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

static void reply_attributes(fuse_req_t request, const struct inode *inode)
{
    struct stat info;
    double seconds = attributes_for_kernel(inode, &info);

    if (compat_was_statx(request_header()))
        compat_reply_statx(request, &info, inode->birth, seconds);
    else
        fuse_reply_attr(request, &info, seconds);
}

/* fstat() names no handle. A read() does, when it checks that the kernel's cache is still good. */
static void op_getattr(fuse_req_t request, fuse_ino_t node, struct fuse_file_info *file)
{
    /* A queued release would change its link count, or its time if it is a directory. */
    if (mounted.hidden_names && (inode_of(node)->hidden_names || S_ISDIR(inode_of(node)->mode)) &&
        request_settle(request))
        return;
    if (!file && !mount_options.writeback_cache && may_hide_all_its_data(inode_of(node)) &&
        dirty_pages_fetch_first(request))
        return;
    if (mount_options.trace_reads && file && (handle_of(file)->flags & O_ACCMODE) != O_WRONLY)
        emit_on(&mounted, handle_of(file), &(struct event){.type = EVENT_READ});
    reply_attributes(request, inode_of(node));
}

static void op_setattr(fuse_req_t request, fuse_ino_t node, struct stat *wanted, int which,
                       struct fuse_file_info *file)
{
    struct inode *inode = inode_of(node);

    (void)file;
    /*
     * A store that arrived later would move the time again. During a truncation the kernel sends no
     * page, and under writeback_cache it keeps the times in order itself.
     */
    if ((which & FUSE_SET_ATTR_MTIME) && !(which & FUSE_SET_ATTR_SIZE) &&
        !mount_options.writeback_cache && dirty_pages_possible(inode) &&
        dirty_pages_fetch_first(request))
        return;

    int lost = set_id_bits_lost(inode, which, fuse_req_ctx(request)->uid);
    int error = lost < 0                     ? lost
                : which & FUSE_SET_ATTR_SIZE ? data_truncate(&mounted, inode, wanted->st_size)
                                             : 0;
    if (error) {
        reply_status(request, error);
        return;
    }
    attributes_touch(&mounted, inode, TOUCH_CTIME);
    if (which & FUSE_SET_ATTR_MODE)
        inode->mode = (inode->mode & S_IFMT) | (wanted->st_mode & ALLPERMS);
    inode->mode &= ~(mode_t)lost;
    if (which & FUSE_SET_ATTR_UID)
        inode->uid = wanted->st_uid;
    if (which & FUSE_SET_ATTR_GID)
        inode->gid = wanted->st_gid;
    if (which & FUSE_SET_ATTR_ATIME)
        inode->atime = which & FUSE_SET_ATTR_ATIME_NOW ? inode->ctime : wanted->st_atim;
    if (which & FUSE_SET_ATTR_MTIME)
        inode->mtime = which & FUSE_SET_ATTR_MTIME_NOW ? inode->ctime : wanted->st_mtim;
    if (which & FUSE_SET_ATTR_CTIME)
        inode->ctime = wanted->st_ctim;
    reply_attributes(request, inode);
}

/* Asked only where the kernel checks no permissions, so only by root. */
static void op_access(fuse_req_t request, fuse_ino_t node, int mask)
{
    mode_t mode = inode_of(node)->mode;
    bool runnable = S_ISDIR(mode) || (mode & (S_IXUSR | S_IXGRP | S_IXOTH));

    reply_status(request, (mask & X_OK) && !runnable ? -EACCES : 0);
}

/* A caller with no room is asking how much it needs. */
static void reply_sized(fuse_req_t request, const char *bytes, size_t size, size_t room)
{
    if (room == 0)
        fuse_reply_xattr(request, size);
    else if (size > room)
        reply_status(request, -ERANGE);
    else
        fuse_reply_buf(request, bytes, size);
}

static void op_getxattr(fuse_req_t request, fuse_ino_t node, const char *name, size_t room)
{
    const struct xattr *xattr;
    int error = xattr_get(inode_of(node), name, &xattr);

    /* After this answer ls stops asking, where ENODATA would cost a request for each file. */
    if (error == -ENODATA && !mounted.has_had_label && strcmp(name, XATTR_LABEL) == 0)
        error = -EOPNOTSUPP;
    if (error)
        reply_status(request, error);
    else
        reply_sized(request, xattr->value, xattr->size, room);
}

static void op_listxattr(fuse_req_t request, fuse_ino_t node, size_t room)
{
    char *list = reply_space();

    reply_sized(request, list, xattr_list(inode_of(node), fuse_req_ctx(request)->uid == 0, list),
                room);
}

static void op_setxattr(fuse_req_t request, fuse_ino_t node, const char *name, const char *value,
                        size_t size, int flags)
{
    reply_status(request, xattr_set(&mounted, inode_of(node), name, value, size, flags));
}

static void op_removexattr(fuse_req_t request, fuse_ino_t node, const char *name)
{
    reply_status(request, xattr_remove(&mounted, inode_of(node), name));
}

void ops_fill_attributes(struct fuse_lowlevel_ops *ops)
{
    ops->access = op_access;
    ops->getattr = op_getattr;
    ops->setattr = op_setattr;
    ops->getxattr = op_getxattr;
    ops->listxattr = op_listxattr;
    ops->setxattr = op_setxattr;
    ops->removexattr = op_removexattr;
}
