/* An inode and its three counts. inode.c tells the story. */
#pragma once

#include "core/model.h"

/* A new inode has all three counts at zero. Raise one, or call inode_discard(). */
int inode_new(struct fs *fs, mode_t mode, uid_t uid, gid_t gid, struct inode **made);
void inode_discard(struct fs *fs, struct inode *inode);

/* The only ways in which the counts change. After the second of a pair, the inode may be gone. */
void inode_link(struct fs *fs, struct inode *inode, const struct entry *name, enum event_type why);
void inode_unlink(struct fs *fs, struct inode *inode, const struct entry *name);
void inode_open(struct fs *fs, struct handle *handle);
void inode_release(struct fs *fs, struct handle *handle);
void inode_lookup(struct inode *inode);
void inode_forget(struct fs *fs, struct inode *inode, uint64_t count);

/* For a new inode that gets no name: O_TMPFILE. */
void inode_note_nameless(struct fs *fs, struct inode *inode);

/* For loading an image: a link that is not news, and an orphan whose holders died in a crash. */
void inode_restore_link(struct fs *fs, struct inode *inode);
void inode_reclaim(struct fs *fs, struct inode *inode);
void inode_set_last_unlink(struct inode *inode, const char *path, const struct process *process,
                           int64_t time_ns);
