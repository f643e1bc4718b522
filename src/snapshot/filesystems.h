/*
 * Whose space a file takes. The device that stat() gives will not do: each btrfs subvolume has its
 * own, and an overlay has several, though its files are on the filesystem of its upper directory.
 */
#pragma once

#include "snapshot/reference.h"

struct known_mount {
    int id, parent;
    dev_t device;
    char *point, *type, *upper; /* the point is "" if it is in no table */
    char *way_in;               /* a path that leads us to it, unless it is covered */
    pid_t seen_by;              /* a process in its namespace, if that is not ours; or 0 */
    bool local;                 /* it keeps files on this machine */
    bool borrows;               /* its space may be listed under another device */
    bool measured;
    int64_t size_bytes, used_bytes; /* as df gives them, or unknown */
    dev_t filesystem;               /* 0 until it is asked for */
};

/* Our mount table, and then the mounts of other namespaces that have been met. */
struct filesystems {
    struct known_mount *mounts;
    size_t count, our_count;
};

struct filesystems filesystems_read(void);
void filesystems_free(struct filesystems *known);

/* The mount that a file was reached through, good until the next call; or NULL, as for a memfd. */
struct known_mount *filesystems_find_mount(struct filesystems *known,
                                           const struct reference *reference);

/* The device, in the mount table, of the filesystem that has that mount's space. */
dev_t filesystems_resolve(struct filesystems *known, struct known_mount *mount);

/* Fills in its size and use, unless it is covered or gives no answer. Returns whether it did. */
bool filesystems_measure(struct known_mount *mount);
