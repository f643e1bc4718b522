/*
 * Making, finding and removing names. The kernel has checked permissions. A call that fails has
 * changed nothing, and one that gives an inode has counted a lookup of it.
 */
#pragma once

#include "core/model.h"

struct new_inode {
    mode_t mode;
    uid_t uid;
    gid_t gid;
    dev_t device;
    const char *target; /* of a symbolic link */
};

int tree_lookup(struct inode *parent, const char *name, struct inode **found);

/* With a NULL name, makes an inode that has none. */
int tree_create(struct fs *fs, struct inode *parent, const char *name,
                const struct new_inode *wanted, struct inode **made);
int tree_link(struct fs *fs, struct inode *inode, struct inode *parent, const char *name);
int tree_unlink(struct fs *fs, struct inode *parent, const char *name);
int tree_rmdir(struct fs *fs, struct inode *parent, const char *name);

/* The flags are those of renameat2(). */
int tree_rename(struct fs *fs, struct inode *old_parent, const char *old_name,
                struct inode *new_parent, const char *new_name, unsigned flags);

/*
 * Renames within a directory, to a name that is free, and emits that event. Like an unlink it needs
 * no room. Returns the new entry, or NULL if memory runs out.
 */
struct entry *tree_move_aside(struct fs *fs, struct entry *entry, const char *name,
                              struct event *event);

/* Gives a new symbolic link its target. */
int tree_set_target(struct fs *fs, struct inode *inode, const char *target);
