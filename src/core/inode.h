/* An inode and its three counts. inode.c tells the story. */
#pragma once

#include "core/blockmap.h"
#include "core/fs.h"

#include <sys/stat.h>

struct entry;

/* What is remembered of a nameless inode: its last name, and who took it. */
struct last_unlink {
    struct process process;
    int64_t time_ns;
    char path[];
};

struct inode {
    uint64_t ino;

    uint32_t links;   /* names */
    uint32_t opens;   /* handles */
    uint64_t lookups; /* the kernel's references */

    struct entry *names;
    struct handle *handles;
    struct lock_owner *lock_owners;
    struct last_unlink *last_unlink; /* NULL while it has a name, or if memory ran out */

    mode_t mode;
    uid_t uid;
    gid_t gid;
    bool holes_cached;  /* the kernel has read a hole, and so may have mapped it */
    bool cache_stale;   /* the kernel has cached data that we could not keep */
    uint8_t lost_errno; /* why, until an fsync has told someone */
    int64_t size;
    uint64_t blocks;
    struct timespec atime, mtime, ctime;
    struct timespec birth; /* 0 if it was loaded from an image, which does not store it */
    struct xattr *xattrs;
    union {
        struct blockmap map; /* a regular file */
        struct directory *directory;
        char *target; /* a symbolic link */
        dev_t device;
    };

    struct inode *prev, *next; /* in fs->active or fs->idle */
    struct inode_changes changes;
};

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

enum inode_state inode_state(const struct inode *inode);
