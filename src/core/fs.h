/*
 * A whole filesystem. The core does no I/O and knows no FUSE: it reaches the world through its
 * host, and an image through its backing. Its functions return 0 or a negative errno.
 */
#pragma once

#include "core/bounds.h"
#include "core/changes.h"
#include "core/pool.h"
#include "protocol/event.h"

#include <sys/types.h>

struct handle;

struct host {
    /* Who sent the request that is being served. */
    const struct process *(*caller)(void);
    /* Whether the caller, which is closing a descriptor of this handle, has another. */
    bool (*caller_keeps)(const struct handle *handle);
    /* Answers a request that waited for a lock. */
    void (*wake)(void *request, int error);
    /* The time to stamp a file with. */
    struct timespec (*now)(void);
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

    /* The latest of each to be given out. None is used twice. */
    uint64_t last_ino;
    uint64_t last_handle;
    uint64_t last_seq;
    uint32_t last_fault;
};

/* Leaves it without a root, which is made by fs_make_root() or loaded from an image. */
void fs_init(struct fs *fs, const struct host *host);
int fs_make_root(struct fs *fs, mode_t permissions, uid_t uid, gid_t gid);
void fs_set_limits(struct fs *fs, uint64_t blocks, uint64_t inodes);

/* What is left under a limit. An image can be mounted with a limit below what it holds. */
uint64_t fs_room(uint64_t limit, uint64_t used);

/* The blocks that can still be filled, as df reports them. */
uint64_t fs_free_blocks(struct fs *fs);

/* The same, without asking an image's disk again. */
uint64_t fs_known_free_blocks(const struct fs *fs);

/* Whether an image's disk has room for that many more blocks, once all that can be is freed. */
bool fs_find_room(struct fs *fs, uint64_t blocks);

/* Call before adding anything. It fails while memory is short, or an image cannot be written. */
int fs_admit(struct fs *fs);

/* For a write, which may use the room that fallocate() has promised. */
int fs_admit_write(struct fs *fs);

/* The room for attributes, link targets and second names. */
int fs_take_extra(struct fs *fs, uint64_t bytes);
void fs_return_extra(struct fs *fs, uint64_t bytes);

/* The kernel is gone: does the releases and forgets that it will never send. Orphans are freed. */
void fs_disconnect(struct fs *fs);

/* Gives back all memory, with no event and no change to an image. */
void fs_destroy(struct fs *fs);
