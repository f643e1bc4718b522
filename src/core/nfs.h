/* What -o semantics=nfs does with the names of open files. nfs.c tells the story. */
#pragma once

#include "core/model.h"

#define HIDDEN_PREFIX ".nfs"

struct hidden_name {
    struct process process; /* who removed the real name, and when */
    int64_t time_ns;
    bool looked_up; /* so the kernel has it in its cache */
    char old_path[];
};

/* The open handle that keeps that name from being removed, or NULL. The entry can be NULL. */
const struct handle *nfs_name_holder(const struct entry *entry);

/* In place of tree_unlink() and tree_rename(). */
int nfs_unlink(struct fs *fs, struct inode *parent, const char *name);
int nfs_rename(struct fs *fs, struct inode *old_parent, const char *old_name,
               struct inode *new_parent, const char *new_name, unsigned flags);

/* After the final release. The inode may then be gone. */
void nfs_drop_hidden_names(struct fs *fs, struct inode *inode);
