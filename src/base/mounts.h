/* The mount table, which describes a mount without sending it a request. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <sys/types.h>

#define MOUNT_TYPE "fuse.lastclosefs"

struct mount {
    int id;     /* mnt_id in /proc/PID/fdinfo; a bind mount or another namespace has its own */
    int parent; /* the id of the mount that it is on */
    dev_t device;
    uid_t owner;     /* who mounted a FUSE filesystem */
    bool of_deleted; /* it is a bind mount of something that has lost that name */
    char type[64];
    char point[PATH_MAX];
    char source[PATH_MAX];
    char upper[PATH_MAX]; /* where an overlay stores its changes, as it was given; or "" */
};

/* Each finds the topmost mount that fits, or returns false. */
bool mounts_find(bool (*fits)(const struct mount *, const void *), const void *key,
                 struct mount *found);
bool mounts_find_in(pid_t pid, bool (*fits)(const struct mount *, const void *), const void *key,
                    struct mount *found);
bool mounts_find_id(pid_t pid, int id, struct mount *found); /* in its namespace; 0 for ours */
bool mounts_find_path(pid_t pid, const char *path, struct mount *found); /* by the text alone */
bool mounts_find_device(dev_t device, struct mount *found);
bool mounts_find_point(const char *canonical_path, struct mount *found);

/* Opens the root of a mount, wherever that is now. Gives -1 if it is detached, or covered. */
int mounts_open_root(dev_t device, int flags);

/* In a path, the kernel writes a space, tab, newline or backslash as \ooo. */
void mounts_unescape(char *to, size_t size, const char *field);
