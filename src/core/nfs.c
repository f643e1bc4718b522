/*
 * An NFS server does not keep a file that has no name. So when a program unlinks a file that is
 * open, the NFS client renames it to .nfsXXXX instead, and removes that name at the last close.
 *
 * The rule in inode.c does not change. A hidden name is a link like any other, so the file stays
 * `linked`, and never becomes an orphan. This file only makes that link, guards it, and drops it
 * at the final release. An image stores it as a plain name, so a crash leaves it behind.
 */
#include "core/nfs.h"

#include "core/directory.h"
#include "core/emit.h"
#include "core/path.h"
#include "core/space.h"
#include "core/tree.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <utlist.h>

/*
 * NFS hides only the name by which the file was opened, and FUSE does not say which that was. It is
 * taken to be any name that is older than a handle.
 */
const struct handle *nfs_name_holder(const struct entry *entry)
{
    const struct handle *handle =
        entry && !S_ISDIR(entry->inode->mode) ? entry->inode->handles : NULL;

    while (handle && handle->id <= entry->last_handle_before)
        handle = handle->next;
    return handle;
}

static int hide(struct fs *fs, struct entry *entry)
{
    const struct handle *holder = nfs_name_holder(entry);
    struct event event = {
        .type = EVENT_HIDE, .handle = holder->id, .opener.pid = holder->opener.pid};
    struct path buffer;
    const char *path = path_of_entry(entry, &buffer);
    struct hidden_name *hidden = malloc(sizeof(*hidden) + strlen(path) + 1);
    uint32_t counter = fs->hidden_names_made;
    char name[32];

    if (!hidden)
        return -ENOMEM;
    *hidden = (struct hidden_name){.process = *fs->host.caller(), .time_ns = emit_time_ns()};
    memcpy(hidden->old_path, path, strlen(path) + 1);
    memcpy(event.opener.comm, holder->opener.comm, COMM_SIZE);
    do
        snprintf(name, sizeof(name), HIDDEN_PREFIX "%016" PRIx64 "%08" PRIx32, entry->inode->ino,
                 ++counter);
    while (directory_find(entry->parent, name));

    entry = tree_move_aside(fs, entry, name, &event);
    if (!entry) {
        free(hidden);
        return -ENOMEM;
    }
    entry->hidden = hidden;
    entry->inode->hidden_names++;
    fs->hidden_names++;
    fs->hidden_names_made++;
    return 0;
}

int nfs_unlink(struct fs *fs, struct inode *parent, const char *name)
{
    struct entry *entry = directory_find(parent, name);

    if (entry && entry->hidden)
        return -EBUSY;
    return nfs_name_holder(entry) ? hide(fs, entry) : tree_unlink(fs, parent, name);
}

int nfs_rename(struct fs *fs, struct inode *old_parent, const char *old_name,
               struct inode *new_parent, const char *new_name, unsigned flags)
{
    const struct entry *from = directory_find(old_parent, old_name);
    struct entry *to = directory_find(new_parent, new_name);
    int error = 0;

    if ((from && from->hidden) || (to && to->hidden))
        return -EBUSY;
    if (flags)
        return -EINVAL;
    /* The target is hidden only once nothing is left that could refuse the rename. */
    if (from && nfs_name_holder(to) && from->inode != to->inode && !S_ISDIR(from->inode->mode))
        error = space_admit(fs) ?: hide(fs, to);
    return error ?: tree_rename(fs, old_parent, old_name, new_parent, new_name, 0);
}

void nfs_drop_hidden_names(struct fs *fs, struct inode *inode)
{
    struct entry *entry;
    struct entry *next;

    DL_FOREACH_SAFE(inode->names, entry, next) {
        if (!entry->hidden)
            continue;
        free(entry->hidden);
        entry->hidden = NULL;
        inode->hidden_names--;
        fs->hidden_names--;
        tree_unlink(fs, entry->parent, entry->name);
    }
}
