#include "core/tree.h"

#include "core/attributes.h"
#include "core/directory.h"
#include "core/emit.h"
#include "core/inode.h"
#include "core/space.h"

#include <errno.h>
#include <stdio.h>

static int find(const struct inode *parent, const char *name, struct entry **entry)
{
    *entry = NULL;
    if (!S_ISDIR(parent->mode))
        return -ENOTDIR;
    if (strlen(name) > NAME_BYTES_MAX)
        return -ENAMETOOLONG;
    *entry = directory_find(parent, name);
    return *entry ? 0 : -ENOENT;
}

/* Finds the entry if there is one, and otherwise checks that there could be. */
static int find_place(struct fs *fs, const struct inode *parent, const char *name,
                      struct entry **entry)
{
    int error = find(parent, name, entry);

    if (error && (error != -ENOENT || parent->links == 0))
        return error;
    return space_admit(fs);
}

static int check_vacant(struct fs *fs, const struct inode *parent, const char *name)
{
    struct entry *entry;
    int error = find_place(fs, parent, name, &entry);

    return entry ? -EEXIST : error;
}

static void touch_directory(struct fs *fs, struct inode *parent)
{
    attributes_touch(fs, parent, TOUCH_MTIME | TOUCH_CTIME);
}

static int add_name(struct fs *fs, struct inode *inode, struct inode *parent, const char *name,
                    enum event_type why)
{
    struct entry *entry = directory_add(parent, name);

    if (!entry)
        return -ENOMEM;
    entry->last_handle_before = fs->last_handle;
    entry_attach(fs, entry, inode);
    touch_directory(fs, parent);
    inode_link(fs, inode, entry, why);
    return 0;
}

/* Leaves the entry in its directory, with no inode. */
static void take_name(struct fs *fs, struct entry *entry)
{
    struct inode *inode = entry_detach(entry);

    if (inode->links > 1)
        space_return_extra(fs, EXTRA_BYTES_PER_NAME);
    inode_unlink(fs, inode, entry);
}

int tree_lookup(struct inode *parent, const char *name, struct inode **found)
{
    struct entry *entry;
    int error = find(parent, name, &entry);

    if (error)
        return error;
    *found = entry->inode;
    inode_lookup(*found);
    return 0;
}

int tree_set_target(struct fs *fs, struct inode *inode, const char *target)
{
    size_t length = strlen(target);
    int error = space_take_extra(fs, length);

    if (error)
        return error;
    inode->target = strdup(target);
    if (!inode->target) {
        space_return_extra(fs, length);
        return -ENOMEM;
    }
    inode->size = (int64_t)length;
    return 0;
}

int tree_create(struct fs *fs, struct inode *parent, const char *name,
                const struct new_inode *wanted, struct inode **made)
{
    bool inherits = parent->mode & S_ISGID;
    mode_t mode = wanted->mode | (inherits && S_ISDIR(wanted->mode) ? S_ISGID : 0);
    struct inode *inode;
    int error = name ? check_vacant(fs, parent, name) : space_admit(fs);

    if (!error)
        error = inode_new(fs, mode, wanted->uid, inherits ? parent->gid : wanted->gid, &inode);
    if (error)
        return error;

    if (S_ISLNK(mode))
        error = tree_set_target(fs, inode, wanted->target);
    else if (S_ISCHR(mode) || S_ISBLK(mode))
        inode->device = wanted->device;
    if (!error && name)
        error = add_name(fs, inode, parent, name, EVENT_CREATE);
    if (error) {
        inode_discard(fs, inode);
        return error;
    }
    inode_lookup(inode);
    if (!name)
        inode_note_nameless(fs, inode);
    *made = inode;
    return 0;
}

/* Whether a nameless inode may be named again is the kernel's decision: only O_TMPFILE allows it.
 */
int tree_link(struct fs *fs, struct inode *inode, struct inode *parent, const char *name)
{
    uint64_t cost = inode->links > 0 ? EXTRA_BYTES_PER_NAME : 0;

    if (S_ISDIR(inode->mode))
        return -EPERM;
    if (inode->links >= LINKS_MAX)
        return -EMLINK;

    int error = check_vacant(fs, parent, name);
    if (!error)
        error = space_take_extra(fs, cost);
    if (error)
        return error;
    error = add_name(fs, inode, parent, name, EVENT_LINK);
    if (error)
        space_return_extra(fs, cost);
    else
        inode_lookup(inode);
    return error;
}

static int check_removable(const struct inode *inode, bool as_directory)
{
    if (S_ISDIR(inode->mode) != as_directory)
        return as_directory ? -ENOTDIR : -EISDIR;
    return as_directory && directory_count(inode) > 0 ? -ENOTEMPTY : 0;
}

static int remove_name(struct fs *fs, struct inode *parent, const char *name, bool as_directory)
{
    struct entry *entry;
    int error = find(parent, name, &entry);

    if (!error)
        error = check_removable(entry->inode, as_directory);
    if (error)
        return error;
    take_name(fs, entry);
    directory_remove(fs, entry);
    touch_directory(fs, parent);
    return 0;
}

int tree_unlink(struct fs *fs, struct inode *parent, const char *name)
{
    return remove_name(fs, parent, name, false);
}

int tree_rmdir(struct fs *fs, struct inode *parent, const char *name)
{
    return remove_name(fs, parent, name, true);
}

/* Whether moving the entry's inode into that directory would put it inside itself. */
static bool would_loop(const struct entry *entry, const struct inode *directory)
{
    if (!S_ISDIR(entry->inode->mode) || entry->parent == directory)
        return false;
    while (directory != entry->inode && directory->names)
        directory = directory->names->parent;
    return directory == entry->inode;
}

static int check_rename(const struct entry *from, const struct inode *new_parent,
                        const struct entry *to, unsigned flags)
{
    if (would_loop(from, new_parent))
        return -EINVAL;
    if (!to)
        return flags == RENAME_EXCHANGE ? -ENOENT : 0;
    if (flags == RENAME_NOREPLACE)
        return -EEXIST;
    if (flags == RENAME_EXCHANGE)
        return would_loop(to, from->parent) ? -EINVAL : 0;
    return to->inode == from->inode ? 0 : check_removable(to->inode, S_ISDIR(from->inode->mode));
}

static void arrive(struct fs *fs, struct inode *inode, const struct entry *from, struct entry *to)
{
    entry_attach(fs, to, inode);
    attributes_touch(fs, inode, TOUCH_CTIME);
    emit_named(fs, inode, to, from, &(struct event){.type = EVENT_RENAME});
}

struct entry *tree_move_aside(struct fs *fs, struct entry *entry, const char *name,
                              struct event *event)
{
    struct entry *moved = directory_add(entry->parent, name);

    if (!moved)
        return NULL;
    entry_attach(fs, moved, entry_detach(entry));
    attributes_touch(fs, moved->inode, TOUCH_CTIME);
    touch_directory(fs, moved->parent);
    emit_named(fs, moved->inode, moved, entry, event);
    directory_remove(fs, entry);
    return moved;
}

int tree_rename(struct fs *fs, struct inode *old_parent, const char *old_name,
                struct inode *new_parent, const char *new_name, unsigned flags)
{
    struct entry *from;
    struct entry *to;

    if (flags != 0 && flags != RENAME_NOREPLACE && flags != RENAME_EXCHANGE)
        return -EINVAL;

    int error = find(old_parent, old_name, &from);
    if (!error)
        error = find_place(fs, new_parent, new_name, &to);
    if (!error)
        error = check_rename(from, new_parent, to, flags);
    /* POSIX: between two names of one file, rename() does nothing, and succeeds. */
    if (error || (to && to->inode == from->inode))
        return error;

    if (flags == RENAME_EXCHANGE) {
        struct inode *other = entry_detach(to);

        arrive(fs, entry_detach(from), from, to);
        arrive(fs, other, to, from);
    } else {
        if (to)
            take_name(fs, to);
        else
            to = directory_add(new_parent, new_name);
        if (!to)
            return -ENOMEM;
        to->last_handle_before = from->last_handle_before;
        arrive(fs, entry_detach(from), from, to);
        directory_remove(fs, from);
    }
    touch_directory(fs, old_parent);
    touch_directory(fs, new_parent);
    return 0;
}
