/*
 * The kernel clears these bits for FUSE by sending a new mode, with two gaps that we fill.
 *
 * It keeps the set-group-ID bit of a file that the group cannot run, which other filesystems drop
 * for a caller outside the group. All that arrives then is a setattr with nothing in it.
 *
 * Where it checks no permissions it does not know the sticky bit, and its new mode would lack that
 * too. So there we ask to clear all the bits ourselves, and an empty setattr says when.
 */
#include "daemon/set_id.h"

#include "daemon/caller.h"
#include "daemon/mounted.h"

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

mode_t set_id_bits_lost(const struct inode *inode, int which, uid_t caller_uid)
{
    bool is_empty = !(which & (OWNERS | TIMES | FUSE_SET_ATTR_MODE | FUSE_SET_ATTR_SIZE));
    bool truncates = which & FUSE_SET_ATTR_SIZE;
    mode_t mode = inode->mode;
    mode_t lost = 0;

    if (S_ISDIR(mode) || !(mode & (S_ISUID | S_ISGID)) || (which & TIMES && !truncates))
        return 0;
    /* chown(-1, -1) is empty too, and anyone may call it. */
    if (is_empty && caller_uid != 0 && caller_uid != inode->uid && !is_open_for_writing(inode))
        return 0;

    bool may_keep = !caller_lacks_capability(CAP_FSETID);
    if (!may_keep && caller_is_outside_group(inode->gid))
        lost |= S_ISGID;
    if (!mount_options.checks_permissions &&
        (is_empty || which & OWNERS || (truncates && !may_keep)))
        lost |= S_ISUID | (mode & S_IXGRP ? S_ISGID : 0);
    return lost;
}
