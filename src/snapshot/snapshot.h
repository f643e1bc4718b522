/*
 * What is held at one moment: a process's holders lead to inodes, its descriptors by way of open
 * file descriptions. snapshot/take.h fills one in; a zeroed one is empty. Its text is raw bytes.
 */
#pragma once

#include "protocol/event.h"

#include <sys/types.h>

#define DESCRIPTION_UNKNOWN 0

struct inode_key {
    dev_t device;
    uint64_t ino; /* 0 if the kernel would not say */
};

enum holder_kind {
    HOLDER_FD,
    HOLDER_MAP,
    HOLDER_EXE,
    HOLDER_CWD,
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
    struct process process;
    int fd; /* these three are a descriptor's */
    bool cloexec;
    struct description description;
    unsigned regions; /* of a mapping or a program: its lines in /proc/PID/maps */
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
    char *path;  /* as in an event */
    mode_t type; /* S_IFREG, for one */
    enum inode_state state;
    int64_t nlink, opens, size, bytes;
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
    size_t problem_count, inode_count, holder_count, skipped_count;
};

/* Frees all that is in it, and leaves it empty. */
void snapshot_clear(struct snapshot *snapshot);

/* Puts the inodes in their order, which snapshot_find() needs. That gives NULL for one not listed.
 */
void snapshot_sort(struct snapshot *snapshot);
struct snapshot_inode *snapshot_find(const struct snapshot *snapshot, struct inode_key key);

int inode_key_compare(struct inode_key a, struct inode_key b);

/* For qsort(): by inode, kind, process and descriptor. */
int holder_compare(const void *one, const void *other);

/* Whether two holders are descriptors that are known to share a description. */
bool holder_shares(const struct holder *one, const struct holder *other);

/* "fd", "map", "exe" or "cwd". */
const char *holder_kind_name(enum holder_kind kind);
