/*
 * We clear the set-ID bits ourselves. Left to the kernel, that costs a getattr before each chown
 * and a getxattr before each write, and it would keep a set-group-ID bit that other filesystems
 * drop.
 *
 * A setattr with nothing in it is a chown(-1, -1), or comes before a write that should clear them.
 */
#include "daemon/set_id.h"

#include "core/changes.h"
#include "daemon/caller.h"
#include "daemon/mounted.h"
#include "daemon/request.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <utlist.h>

#define OWNERS (FUSE_SET_ATTR_UID | FUSE_SET_ATTR_GID)
#define TIMES (FUSE_SET_ATTR_ATIME | FUSE_SET_ATTR_MTIME)

static bool is_open_for_writing(const struct inode *inode)
{
    const struct handle *handle;

    DL_FOREACH(inode->handles, handle)
        if ((handle->flags & O_ACCMODE) != O_RDONLY)
            return true;
    return false;
}

static mode_t bits_at_stake(const struct inode *inode, bool may_keep)
{
    bool loses_group = inode->mode & S_IXGRP || (!may_keep && caller_is_outside_group(inode->gid));

    return inode->mode & (S_ISUID | (loses_group ? S_ISGID : 0));
}

int set_id_bits_lost(const struct inode *inode, int which, uid_t caller_uid)
{
    bool is_empty = !(which & (OWNERS | TIMES | FUSE_SET_ATTR_MODE | FUSE_SET_ATTR_SIZE));

    if (S_ISDIR(inode->mode) || !(inode->mode & (S_ISUID | S_ISGID)) ||
        !(is_empty || which & (OWNERS | FUSE_SET_ATTR_SIZE)))
        return 0;

    bool may_keep = !caller_lacks_capability(CAP_FSETID);
    mode_t lost = is_empty || which & OWNERS || !may_keep ? bits_at_stake(inode, may_keep) : 0;

    /* To lose a bit by chown is to change the mode. A write, if that is what comes, clears them. */
    if (lost && !(which & FUSE_SET_ATTR_SIZE) && mount_options.checks_permissions &&
        caller_uid != inode->uid && caller_lacks_capability(CAP_FOWNER))
        return is_empty && is_open_for_writing(inode) ? 0 : -EPERM;
    return (int)lost;
}

void set_id_before_write(struct inode *inode)
{
    if (!(inode->mode & (S_ISUID | S_ISGID)) || !caller_lacks_capability(CAP_FSETID))
        return;
    inode->mode &= ~bits_at_stake(inode, false);
    changes_note_inode(&mounted, inode, CHANGED_INODE);
    request_expire_attributes(node_of(inode));
}
