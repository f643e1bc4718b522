/* Extended attributes, in the user, trusted and security namespaces. */
#pragma once

#include "core/model.h"

#define XATTR_LABEL "security.selinux"

struct xattr {
    struct xattr *next;
    const char *value;
    size_t size;
    char name[]; /* the value follows its NUL */
};

int xattr_get(const struct inode *inode, const char *name, const struct xattr **found);

/* The flags are those of setxattr(). */
int xattr_set(struct fs *fs, struct inode *inode, const char *name, const char *value, size_t size,
              int flags);
int xattr_remove(struct fs *fs, struct inode *inode, const char *name);

/* Fills a buffer of XATTR_LIST_MAX bytes as listxattr() does, and returns the length. */
size_t xattr_list(const struct inode *inode, bool privileged, char *list);

void xattr_discard(struct fs *fs, struct inode *inode);
