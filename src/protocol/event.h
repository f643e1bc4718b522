/*
 * An event is one change to an inode, with its counts after the change. The core makes them in
 * a single order, and every view of a mount is drawn from them.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define ROOT_INO 1
#define COMM_SIZE 16         /* the kernel's TASK_COMM_LEN */
#define EVENT_PATH_SIZE 4096 /* a longer path keeps its tail, after ".../" */
#define LOCK_END INT64_MAX   /* the last byte of a lock that runs to the end of the file */

enum event_type {
    EVENT_CREATE,   /* any new inode: file, directory, link, node or O_TMPFILE */
    EVENT_OPEN,     /* handle, flags. Follows the create of a file made by open() */
    EVENT_LINK,     /* path is the new name */
    EVENT_UNLINK,   /* path is the lost name. Also rmdir, and the target of a rename */
    EVENT_RENAME,   /* path is the new name, old_path the old */
    EVENT_READ,     /* handle, offset, length. Reads served by the page cache are not seen */
    EVENT_WRITE,    /* handle, offset, length, error. pid is 0 when the kernel writes back */
    EVENT_TRUNCATE, /* length is the new size */
    EVENT_FSYNC,    /* handle, error */
    EVENT_FLUSH,    /* handle, flags, unsynced, and the error that close() will report */
    EVENT_RELEASE,  /* handle, flags. pid is 0: the kernel does not say */
    EVENT_FORGET,   /* the kernel dropped its last reference */
    EVENT_FREE,     /* bytes went back to the filesystem */
    EVENT_LOCK,     /* handle, lock */
    EVENT_WAIT,     /* handle, lock: a waiter was parked, or gave up with error */
    EVENT_UNLOCK,   /* handle that took the lock, lock, cause, accident */
    EVENT_FAULT,    /* handle, rule, error, length is the delay in ms. Follows its flush */
    EVENT_RECLAIM,  /* an image's leftover orphans: count of them, and their bytes */
    EVENT_LOST,     /* not from the core: this reader was too slow, and missed count events */
    EVENT_MARK,     /* not from the core: the answer to feed_mark() */
    EVENT_HIDE,     /* semantics=nfs: path is the hidden name, old_path the one removed; opener */
};

enum inode_state {
    STATE_LINKED,
    STATE_ORPHAN,
    STATE_PINNED,
    STATE_FREED,
};

/* FUSE sends record locks and open-file-description locks alike, so both are LOCK_FCNTL. */
enum lock_family {
    LOCK_FCNTL,
    LOCK_FLOCK,
};

enum unlock_cause {
    UNLOCK_REQUEST, /* the owner unlocked it */
    UNLOCK_CONVERT, /* flock() drops the old lock before it asks for the other kind */
    UNLOCK_FLUSH,   /* the owner closed some descriptor of the file */
    UNLOCK_EXIT,    /* likewise, by exiting */
    UNLOCK_RELEASE, /* its open file description is gone */
};

/* The process behind a request. pid is 0 when it is the kernel, or in another pid namespace. */
struct process {
    int32_t pid;
    int32_t tid;
    bool exiting; /* the kernel is closing its descriptors for it */
    char comm[COMM_SIZE];
};

struct lock_span {
    enum lock_family family;
    bool exclusive;
    int64_t start;
    int64_t end; /* the last byte, not one past it */
};

struct event {
    uint64_t seq;    /* from 1, with no gaps; 0 in EVENT_LOST and EVENT_MARK */
    int64_t time_ns; /* CLOCK_REALTIME */
    enum event_type type;
    struct process process;

    uint64_t ino;
    uint32_t mode;
    uint32_t nlink;
    uint32_t opens;
    enum inode_state state;
    uint64_t bytes; /* storage that the inode holds */

    /* By type, as listed above; otherwise zero. */
    uint64_t handle; /* handles are numbered from 1, and no number is used twice */
    int32_t flags;   /* as given to open() */
    int32_t error;   /* a positive errno */
    int64_t offset;
    int64_t length;
    uint64_t count;
    uint32_t rule;
    bool unsynced; /* the closer wrote through the handle since its last flush or fsync */
    bool accident; /* a record lock went because another descriptor was closed */
    enum unlock_cause cause;
    union {
        struct lock_span lock;
        struct {
            int32_t pid;
            char comm[COMM_SIZE];
        } opener; /* who opened the handle that is to blame */
    };

    /*
     * From the root of the mount, with no leading slash: the last name of a nameless inode, "."
     * for the root and "" for one that never had a name. Any bytes but NUL; never NULL.
     */
    const char *path;
    const char *old_path;
};
