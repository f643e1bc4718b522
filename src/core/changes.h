/*
 * What an image has yet to be told. The core changes memory only, and notes here what it changed;
 * a commit then writes all of it in one transaction. So every commit is a state that the
 * filesystem was really in, and one that fails can be tried again. Noting never allocates.
 *
 * Without a backing, nothing is noted.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct entry;
struct fs;
struct inode;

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

void changes_note_inode(struct fs *fs, struct inode *inode, enum change what);
void changes_note_blocks(struct fs *fs, struct inode *inode, uint64_t first, uint64_t end);
void changes_note_entry(struct fs *fs, struct entry *entry);

/* As free(), but put off until the image has been told. */
void changes_free_inode(struct fs *fs, struct inode *inode);
void changes_free_entry(struct fs *fs, struct entry *entry);

bool changes_pending(const struct fs *fs);

/* Commits and syncs. */
int changes_commit(struct fs *fs);

/* Commits if much is held, or if the latest commit failed. Fails if there is no room for more. */
int changes_commit_if_needed(struct fs *fs);

/* Commits if the disk might not take a larger commit. Removals, which cannot fail, need this. */
void changes_keep_small(struct fs *fs);

/* Notes that a block which the image holds is to go. */
void changes_note_dropped_block(struct fs *fs);

/* How many more rows the next commit can take; 1 at least. */
uint64_t changes_rows_left(const struct fs *fs);

/* Commits, and gives all that is free back to the disk. A failure is left in `error`. */
void changes_make_room(struct fs *fs);

/* Everything noted is now in the image. */
void changes_clear(struct fs *fs);
