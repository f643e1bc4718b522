#include "core/xattr.h"

#include "core/attributes.h"
#include "core/changes.h"
#include "core/space.h"

#include <errno.h>
#include <linux/limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/xattr.h>

static bool starts_with(const char *name, const char *prefix)
{
    return strncmp(name, prefix, strlen(prefix)) == 0;
}

/* Access control lists live in "system.". Storing one that nothing enforces would be a lie. */
static int check_name(const char *name)
{
    if (!starts_with(name, "user.") && !starts_with(name, "trusted.") &&
        !starts_with(name, "security."))
        return -EOPNOTSUPP;
    return strchr(name, '.')[1] ? 0 : -EINVAL;
}

static size_t cost(const char *name, size_t size)
{
    return sizeof(struct xattr) + strlen(name) + 1 + size;
}

/* The pointer that leads to the attribute, or the NULL one at the end. */
static struct xattr **place_of(struct inode *inode, const char *name)
{
    struct xattr **place = &inode->xattrs;

    while (*place && strcmp((*place)->name, name) != 0)
        place = &(*place)->next;
    return place;
}

static void drop(struct fs *fs, struct xattr **place)
{
    struct xattr *xattr = *place;

    *place = xattr->next;
    space_return_extra(fs, cost(xattr->name, xattr->size));
    free(xattr);
}

static void note_change(struct fs *fs, struct inode *inode)
{
    attributes_touch(fs, inode, TOUCH_CTIME);
    changes_note_inode(fs, inode, CHANGED_XATTRS);
}

int xattr_get(const struct inode *inode, const char *name, const struct xattr **found)
{
    for (*found = inode->xattrs; *found; *found = (*found)->next)
        if (strcmp((*found)->name, name) == 0)
            return 0;

    int error = check_name(name);
    return error ? error : -ENODATA;
}

/* An inode takes no more names than listxattr() can return. */
static bool list_has_room(const struct inode *inode, const char *name)
{
    size_t length = strlen(name) + 1;

    for (const struct xattr *xattr = inode->xattrs; xattr; xattr = xattr->next)
        length += strlen(xattr->name) + 1;
    return length <= XATTR_LIST_MAX;
}

int xattr_set(struct fs *fs, struct inode *inode, const char *name, const char *value, size_t size,
              int flags)
{
    struct xattr **place = place_of(inode, name);
    size_t needed = cost(name, size);
    size_t returned = *place ? cost(name, (*place)->size) : 0;
    int error = check_name(name);

    if (!error)
        error = space_admit(fs);
    if (error)
        return error;
    if (*place && (flags & XATTR_CREATE))
        return -EEXIST;
    if (!*place && (flags & XATTR_REPLACE))
        return -ENODATA;
    if (needed > returned + room_under(fs->limit.extra_bytes, fs->used.extra_bytes) ||
        (!*place && !list_has_room(inode, name)))
        return -ENOSPC;

    struct xattr *xattr = malloc(needed); /* NOLINT(*UnixAPI): the sum cannot wrap to 0 */
    if (!xattr)
        return -ENOMEM;
    char *copy = stpcpy(xattr->name, name) + 1;
    if (size)
        memcpy(copy, value, size);
    xattr->value = copy;
    xattr->size = size;
    if (*place)
        drop(fs, place);
    fs->used.extra_bytes += needed;
    fs->has_had_label |= strcmp(name, XATTR_LABEL) == 0;
    xattr->next = *place;
    *place = xattr;
    note_change(fs, inode);
    return 0;
}

int xattr_remove(struct fs *fs, struct inode *inode, const char *name)
{
    struct xattr **place = place_of(inode, name);
    int error = check_name(name);

    if (error || !*place)
        return error ? error : -ENODATA;
    drop(fs, place);
    note_change(fs, inode);
    return 0;
}

size_t xattr_list(const struct inode *inode, bool privileged, char *list)
{
    char *end = list;

    for (const struct xattr *xattr = inode->xattrs; xattr; xattr = xattr->next)
        if (privileged || !starts_with(xattr->name, "trusted."))
            end = stpcpy(end, xattr->name) + 1;
    return end - list;
}

void xattr_discard(struct fs *fs, struct inode *inode)
{
    while (inode->xattrs)
        drop(fs, &inode->xattrs);
}
