/*
 * The life of an inode, and the rule that ends it.
 *
 *                        last unlink                 final release
 *     create ---> linked -----------> orphan -----------------------> pinned
 *                  |  ^    (if open)   ^ | ^   reopen through /proc    | ^ |
 *                  |  |                | | +---------------------------+ | | last forget
 *                  |  +----- linkat ---|-+                               | v
 *                  |               O_TMPFILE                             | freed
 *                  +------------------ last unlink (if not open) --------+
 *
 * Three kinds of thing can keep an inode, and each has a count:
 *
 *   links    Names in directories. unlink() removes a name, and does nothing else.
 *
 *   opens    Handles: one for each open file description, from open until release. dup() and
 *            fork() share a description and tell us nothing. Every close() sends a flush, but only
 *            when the last descriptor and the last mapping have gone does a release follow.
 *
 *   lookups  The kernel's own references, until forget. For a nameless file the forget comes
 *            straight after the final release, unless something holds the file without having
 *            opened it: an O_PATH descriptor, a working directory, or an open() that has found
 *            the name and has yet to reach us. Freeing without this count would hand that open()
 *            an empty file.
 *
 * The rule: storage is freed when all three are zero, and at no other time. So unlink, release and
 * forget need know nothing of each other. Each lowers its own count and calls free_if_unused().
 */
#include "core/inode.h"

#include "core/attributes.h"
#include "core/changes.h"
#include "core/data.h"
#include "core/directory.h"
#include "core/emit.h"
#include "core/path.h"
#include "core/space.h"
#include "core/xattr.h"

#include <assert.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <utlist.h>

static void free_if_unused(struct fs *fs, struct inode *inode)
{
    if (inode->links > 0 || inode->opens > 0 || inode->lookups > 0)
        return;
    emit(fs, inode, &(struct event){.type = EVENT_FREE});
    inode_discard(fs, inode);
}

/* Those that `status` lists are kept apart, so that a million idle files cost it nothing. */
static struct inode **list_of(struct fs *fs, const struct inode *inode)
{
    return inode->links == 0 || inode->opens > 0 ? &fs->active : &fs->idle;
}

static void add_to_count(struct fs *fs, struct inode *inode, uint32_t *count, int step)
{
    struct inode **from = list_of(fs, inode);

    assert(step > 0 || *count > 0);
    *count += step;

    struct inode **to = list_of(fs, inode);
    if (to != from) {
        DL_DELETE(*from, inode);
        DL_APPEND(*to, inode);
    }
}

/* Links. */

void inode_link(struct fs *fs, struct inode *inode, const struct entry *name, enum event_type why)
{
    add_to_count(fs, inode, &inode->links, +1);
    free(inode->last_unlink);
    inode->last_unlink = NULL;
    attributes_touch(fs, inode, TOUCH_CTIME);
    emit_named(fs, inode, name, NULL, &(struct event){.type = why});
}

void inode_unlink(struct fs *fs, struct inode *inode, const struct entry *name)
{
    struct path path;

    add_to_count(fs, inode, &inode->links, -1);
    attributes_touch(fs, inode, TOUCH_CTIME);
    if (inode->links == 0)
        inode_set_last_unlink(inode, path_of_entry(name, &path), fs->host.caller(), emit_time_ns());
    emit_named(fs, inode, name, NULL, &(struct event){.type = EVENT_UNLINK});
    free_if_unused(fs, inode);
}

/* Opens. */

void inode_open(struct fs *fs, struct handle *handle)
{
    struct inode *inode = handle->inode;

    add_to_count(fs, inode, &inode->opens, +1);
    DL_APPEND(inode->handles, handle);
    emit_on(fs, handle, &(struct event){.type = EVENT_OPEN});
}

void inode_release(struct fs *fs, struct handle *handle)
{
    struct inode *inode = handle->inode;

    add_to_count(fs, inode, &inode->opens, -1);
    DL_DELETE(inode->handles, handle);
    emit_on(fs, handle, &(struct event){.type = EVENT_RELEASE});
    free_if_unused(fs, inode);
}

/* Lookups. */

void inode_lookup(struct inode *inode)
{
    inode->lookups++;
}

void inode_forget(struct fs *fs, struct inode *inode, uint64_t count)
{
    assert(count <= inode->lookups);
    inode->lookups -= count;
    if (inode->lookups == 0)
        emit(fs, inode, &(struct event){.type = EVENT_FORGET});
    free_if_unused(fs, inode);
}

/* After a crash there is no kernel and no handle, so the rule frees whatever has no name. */

void inode_restore_link(struct fs *fs, struct inode *inode)
{
    add_to_count(fs, inode, &inode->links, +1);
}

void inode_reclaim(struct fs *fs, struct inode *inode)
{
    assert(inode_state(inode) == STATE_FREED);
    free_if_unused(fs, inode);
}

/* The memory. */

int inode_new(struct fs *fs, mode_t mode, uid_t uid, gid_t gid, struct inode **made)
{
    if (fs->used.inodes >= fs->limit.inodes)
        return -ENOSPC;

    struct inode *inode = malloc(sizeof(*inode));
    if (!inode)
        return -ENOMEM;
    *inode = (struct inode){.ino = fs->last_ino + 1, .mode = mode, .uid = uid, .gid = gid};
    if (S_ISDIR(mode) && directory_new(inode) != 0) {
        free(inode);
        return -ENOMEM;
    }
    fs->last_ino++;
    fs->used.inodes++;
    DL_APPEND(fs->active, inode);
    attributes_touch(fs, inode, TOUCH_ATIME | TOUCH_MTIME | TOUCH_CTIME);
    inode->birth = inode->ctime;
    *made = inode;
    return 0;
}

void inode_note_nameless(struct fs *fs, struct inode *inode)
{
    inode_set_last_unlink(inode, "", fs->host.caller(), emit_time_ns());
    emit(fs, inode, &(struct event){.type = EVENT_CREATE});
}

void inode_set_last_unlink(struct inode *inode, const char *path, const struct process *process,
                           int64_t time_ns)
{
    size_t size = strlen(path) + 1;

    assert(!inode->last_unlink);
    inode->last_unlink = malloc(sizeof(*inode->last_unlink) + size);
    if (!inode->last_unlink)
        return;
    inode->last_unlink->process = *process;
    inode->last_unlink->time_ns = time_ns;
    memcpy(inode->last_unlink->path, path, size);
}

void inode_discard(struct fs *fs, struct inode *inode)
{
    struct inode **list = list_of(fs, inode);

    if (S_ISREG(inode->mode)) {
        data_discard(fs, inode);
    } else if (S_ISDIR(inode->mode)) {
        directory_discard(inode);
    } else if (S_ISLNK(inode->mode) && inode->target) {
        space_return_extra(fs, inode->size);
        free(inode->target);
    }
    xattr_discard(fs, inode);
    free(inode->last_unlink);
    DL_DELETE(*list, inode);
    fs->used.inodes--;
    changes_free_inode(fs, inode);
}
