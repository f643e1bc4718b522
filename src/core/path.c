#include "core/path.h"

#include <string.h>

#define ELLIPSIS ".../"

static char *prepend(char *start, const char *text, size_t length)
{
    return memcpy(start - length, text, length);
}

const char *path_of_entry(const struct entry *entry, struct path *path)
{
    char *start = prepend(path->buffer + sizeof(path->buffer), "", 1);

    for (; entry; entry = entry->parent->names) {
        size_t length = strlen(entry->name);
        bool has_parent = entry->parent->names;
        /* With more to come, there must still be room to say so. */
        size_t needed = length + (has_parent ? strlen("/" ELLIPSIS) - 1 : 0);

        if (needed > (size_t)(start - path->buffer))
            return prepend(start, ELLIPSIS, strlen(ELLIPSIS) - 1);
        start = prepend(start, entry->name, length);
        if (has_parent)
            start = prepend(start, "/", 1);
    }
    return start;
}

const char *path_of_inode(const struct inode *inode, struct path *path)
{
    if (inode->names)
        return path_of_entry(inode->names, path);
    if (inode->ino == ROOT_INO)
        return ".";
    return inode->last_unlink ? inode->last_unlink->path : "";
}
