/*
 * What is held at one moment: a process's holders lead to inodes, its descriptors by way of open
 * file descriptions. snapshot/take.h fills one in; a zeroed one is empty. Its text is raw bytes.
 */
#pragma once

#include "protocol/event.h"

#include <sys/types.h>

#define DESCRIPTION_UNKNOWN 0
#define NUMBER_UNKNOWN (-1)        /* a link count, a size or a number of bytes */
#define DEVICE_MADE_UP ((dev_t)-1) /* in a key that we gave to a file whose number is unknown */

struct inode_key {
    dev_t device;
    uint64_t ino; /* 0 if the kernel would not say */
};

enum holder_kind {
    HOLDER_FD,
    HOLDER_MAP,
    HOLDER_EXE,
    HOLDER_CWD,
    HOLDER_ROOT,
    HOLDER_IO_URING, /* fd is the ring's */
    HOLDER_MOUNT,    /* a bind mount: the process is the first of its namespace, or none if that is
                        ours */
    HOLDER_LOOP,     /* no process: the pid is 0, and the comm is "loop0" or the like */
};

enum waiting {
    WAITING_UNKNOWN,
    WAITING_TO_READ, /* some pipe */
    WAITING_TO_WRITE,
    WAITING_FOR_CHILD,
};

struct description {
    size_t id; /* the same for descriptors that share it; or DESCRIPTION_UNKNOWN */
    int flags;
    int64_t offset;
};

/* One way in which a process keeps an inode alive. From /proc. */
struct holder {
    enum holder_kind kind;
    struct inode_key inode;
    struct process process; /* with a tid only if a thread other than the main one holds it */
    int fd;                 /* these three are a descriptor's */
    bool cloexec;
    struct description description;
    unsigned regions;     /* of a mapping or a program: its lines in /proc/PID/maps */
    uint64_t region[2];   /* the addresses of one of them */
    char mount_point[80]; /* a bind mount's; of a long one, the start */
    bool master;          /* it is the master side of the terminal */
    bool other_namespace; /* of mounts */
    char group[64]; /* from its cgroup: "service cron.service", "container 0123456789ab"; or "" */
    enum waiting waiting; /* these two only for a pipe, where descriptor tables were asked for */
    pid_t parent;
    char label[32]; /* what a script calls the descriptor; or "" */
};

/* An open file description as the daemon knows it. Nothing tells which of /proc's it is. */
struct snapshot_handle {
    int64_t id;
    char flags[64]; /* as text_open_flags() gives them */
    struct process opener;
};

struct snapshot_lock {
    struct lock_span span;
    struct process process;
    int64_t handle;
};

/* A name that -o semantics=nfs gave to a file in place of removing it. */
struct snapshot_hidden_name {
    char *path, *old_path;
    struct process remover;
    double time;
};

struct snapshot_inode {
    struct inode_key key;
    char *path;   /* as in an event */
    char **names; /* the paths that are known, which can be fewer than nlink */
    size_t name_count;
    mode_t type; /* S_IFREG, for one; 0 for an eventfd and its like */
    enum inode_state state;
    dev_t filesystem; /* the device of the filesystem that its space is on, if that is listed */
    char *address;    /* a socket's, in words; or NULL */
    uint64_t peer;    /* the inode at a socket's other end, or 0 */
    int64_t nlink, opens, size, bytes;
    bool is_pipe, is_terminal;
    bool named;    /* by the user, in a query */
    bool unlinked; /* it is known who took its last name, and when */
    struct process unlinker;
    double unlink_time;
    struct snapshot_hidden_name *hidden;
    struct snapshot_handle *handles;
    struct snapshot_lock *locks, *waiters;
    /* Descriptors first, by description. Our own are left out, unless only they explain it. */
    struct holder *holders;
    size_t hidden_count, handle_count, lock_count, waiter_count, holder_count;
    int64_t unseen_handles; /* that no holder accounts for */
};

/* Descriptors in flight on a socket. The kernel says how many there are, but not of what. */
struct snapshot_hint {
    struct process process;
    int fd;
    int64_t count;
};

#define COVERED_SHOWN 5

/* Files in a directory that something has been mounted on. */
struct snapshot_covered {
    char *point;
    bool complete; /* all of it could be read */
    int64_t files, bytes;
    struct covered_file {
        char *path; /* NULL after the last */
        int64_t bytes;
    } largest[COVERED_SHOWN];
};

/* A filesystem whose deleted files were asked for. */
struct snapshot_filesystem {
    dev_t device;
    char *point, *type;
    bool named;                     /* by the user */
    int64_t size_bytes, used_bytes; /* unknown if statfs() gave no answer */
    int64_t orphan_bytes, nameless_inodes, unsized_inodes;
    struct snapshot_covered *covered;
    size_t covered_count;
};

struct snapshot {
    char *mountpoint, *image, *store_error; /* each is "" if there is none */
    int64_t daemon_pid, seq, handles;
    int64_t size_bytes, used_bytes, orphan_bytes, used_inodes, nameless_inodes;
    bool nfs;
    int64_t hidden_names, hidden_names_made;
    int64_t version; /* these two are of an image that is not mounted */
    char **problems;
    /* Those open, locked or nameless. Of a mount, the nameless are first, the largest on top. */
    struct snapshot_inode *inodes;
    struct snapshot_inode **by_key;
    struct holder *holders;  /* all on the device, of any inode, in holder_compare()'s order */
    struct process *skipped; /* what these hold is unknown: a look would have had to wait */
    struct snapshot_hint *hints;
    int64_t unreadable; /* processes that we may not look into */
    struct snapshot_filesystem *filesystems;
    size_t hint_count, filesystem_count;
    size_t problem_count, inode_count, holder_count, skipped_count;
};

void snapshot_inode_clear(struct snapshot_inode *inode);

/* Frees all that is in it, and leaves it empty. */
void snapshot_clear(struct snapshot *snapshot);

/* Likewise, for one that no daemon fills: its texts are "", and it keeps those that were skipped.
 */
void snapshot_start_over(struct snapshot *snapshot);

/* Puts the inodes in their order, which snapshot_find() needs. That gives NULL for one not listed.
 */
void snapshot_sort(struct snapshot *snapshot);
struct snapshot_inode *snapshot_find(const struct snapshot *snapshot, struct inode_key key);

/* Removes the inodes that have been cleared, and sorts the rest. */
void snapshot_drop_cleared(struct snapshot *snapshot);

struct snapshot_filesystem *snapshot_find_filesystem(const struct snapshot *snapshot, dev_t device);

int inode_key_compare(struct inode_key a, struct inode_key b);
int inode_key_order(const void *one, const void *other); /* the same, for qsort() */

/* For qsort(): by inode, kind, process and descriptor. */
int holder_compare(const void *one, const void *other);

/* Whether two holders are descriptors that are known to share a description. */
bool holder_shares(const struct holder *one, const struct holder *other);

/* Whether it is a descriptor that is open for that. */
bool holder_reads(const struct holder *holder);
bool holder_writes(const struct holder *holder);

/*
 * Of two holders of a pipe: whether one waits to read, and the other is a write end that is kept by
 * that same process, or by its parent while it waits for a child. End of file then cannot come.
 */
bool holder_keeps_waiting(const struct holder *writer, const struct holder *reader);

/* The process or thread whose entries in /proc show it. */
pid_t holder_task(const struct holder *holder);

/* As text_file_type(), or "pipe", "terminal" or "other". */
const char *snapshot_type_name(const struct snapshot_inode *inode);

/* As in JSON: "fd", "map", "exe" and so on. */
const char *holder_kind_name(enum holder_kind kind);
