/* How the changes that an image has yet to be told are recorded. changes.h has the functions. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* What the disk under an image can take. */
struct room {
    size_t bytes;    /* of additions, in the next commit */
    uint64_t rows;   /* changed or removed, in the next commit: each can cost whole pages */
    uint64_t blocks; /* of new data, in any number of commits */
};

struct backing {
    /* Fills `count` blocks from number `first`. Those that it does not hold are left alone. */
    int (*load)(struct backing *backing, uint64_t ino, uint64_t first, uint64_t count, char *to);
    /* Writes the changes and calls changes_clear(), or leaves all as it was. */
    int (*commit)(struct backing *backing);
    /* What is committed outlives the daemon. After this it outlives the machine too. */
    int (*sync)(struct backing *backing);
    /* Brings `room` up to date, as a commit does. The second first frees all that it can. */
    void (*measure)(struct backing *backing);
    void (*make_room)(struct backing *backing);
    struct room room;
};

enum change {
    CHANGED_INODE = 1,
    CHANGED_XATTRS = 2,
    CHANGED_HOLES = 4, /* blocks were given up, or reserved */
    CHANGED_FREED = 8, /* only the inode's number is still good */
};

struct inode_changes {
    struct inode *next;
    uint64_t first_block; /* changed blocks lie in [first_block, end_block) */
    uint64_t end_block : 56;
    uint64_t what : 7; /* enum change */
    uint64_t stored : 1;
};

struct entry_changes {
    struct entry *next;
    bool changed;
    bool stored;
};

struct changes {
    struct backing *backing;
    struct inode *inodes;
    struct entry *entries; /* one with no inode was removed */
    size_t held_bytes;     /* roughly, the memory that a commit would give back */
    uint64_t rows;         /* that it would change or remove */
    bool removes;          /* whether it would free anything in the image */
    bool failed_removing;  /* the latest commit failed even so */
    bool unsynced;         /* something has been committed since the last sync */
    int error;             /* the latest commit's */
};
