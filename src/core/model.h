/*
 * The structures that point at each other: a filesystem, its inodes, their names and their handles.
 * They stand apart from the functions so that each file of the core can use only those below it:
 *
 *   fs > handle > nfs > tree > inode, lock, fault > data, xattr > emit > attributes, path >
 * directory, space > changes
 *
 * The core does no I/O and knows no FUSE: it reaches the world through its host, and an image
 * through its backing. Its functions return 0 or a negative errno.
 */
#pragma once

#include "core/blockmap.h"
#include "core/bounds.h"
#include "core/pending.h"
#include "core/pool.h"
#include "protocol/event.h"

#include <sys/stat.h>

#define HASH_NONFATAL_OOM 1
#include <uthash.h>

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
    bool holes_cached;     /* the kernel has read a hole, and so may have mapped it */
    bool cache_stale;      /* the kernel has cached data that we could not keep */
    bool unsynced;         /* written to since the last fsync, or error from a fault rule */
    uint16_t hidden_names; /* of its links */
    uint8_t lost_errno;    /* why cached data was lost, until an fsync has told someone */
    bool loss_noticed;     /* by a close, after which NFS lets the next write fail */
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

static inline enum inode_state inode_state(const struct inode *inode)
{
    if (inode->links > 0)
        return STATE_LINKED;
    if (inode->opens > 0)
        return STATE_ORPHAN;
    return inode->lookups > 0 ? STATE_PINNED : STATE_FREED;
}

/* A name in a directory. */
struct entry {
    struct inode *parent;
    struct inode *inode;
    uint64_t cookie;
    uint64_t last_handle_before; /* no handle up to this one can have been opened by this name */
    struct hidden_name *hidden;  /* NULL but for a name that nfs.c made */
    struct entry *prev, *next;   /* the inode's other names */
    UT_hash_handle hh;
    struct entry_changes changes;
    char name[];
};

/* Our side of one open file description. */
struct handle {
    uint64_t id;
    struct inode *inode;
    struct handle *prev, *next; /* the inode's others */
    struct process opener;
    int flags;
    bool unsynced;     /* written to since the writer's last flush, or any fsync */
    int32_t writer;    /* the process that wrote; 0 if there were several, or the kernel did */
    int delayed_error; /* of a write that the kernel had called a success; close leaves it set */
    uint32_t bytes_dropped; /* by such writes, as NFS has them */
    /* A directory's listing ends here, so that adding names cannot prolong it. */
    uint64_t last_cookie;
};

struct host {
    /* Who sent the request that is being served. */
    const struct process *(*caller)(void);
    /* Whether the caller, which is closing a descriptor of this handle, has another. */
    bool (*caller_keeps)(const struct handle *handle);
    /* Answers a request that waited for a lock. */
    void (*wake)(void *request, int error);
    /* The time to stamp a file with. */
    struct timespec (*now)(void);
    /* NULL, or copies the data of the current write, at any time before the core is called again.
     */
    void (*copy_later)(char *to, const char *from, size_t size);
    /* NULL while nobody listens, and then no event is put together. */
    void (*listen)(const struct event *event);
};

struct usage {
    uint64_t blocks;
    uint64_t inodes;
    uint64_t extra_bytes;
};

struct fs {
    struct host host;
    struct usage limit;
    struct usage used;
    uint64_t reserved_blocks; /* of those used, the ones that fallocate() promised */
    bool short_of_memory;     /* set by the host, which needs what is left to go on serving */

    struct inode *root;
    struct inode *active; /* open or nameless */
    struct inode *idle;   /* all the others */
    struct pool pool;
    struct changes changes;

    struct waiter *waiters;
    struct fault *faults;
    uint32_t handle_count;
    uint32_t lock_count;

    bool has_had_label; /* some file has had XATTR_LABEL, since the mount */

    bool nfs;              /* see nfs.c */
    uint64_t hidden_names; /* that exist now */
    uint64_t hidden_names_made;

    /* The latest of each to be given out. None is used twice. */
    uint64_t last_ino;
    uint64_t last_handle;
    uint64_t last_seq;
    uint32_t last_fault;
};
