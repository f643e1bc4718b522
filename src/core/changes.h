/*
 * What an image has yet to be told. The core changes memory only, and notes here what it changed;
 * a commit then writes all of it in one transaction. So every commit is a state that the
 * filesystem was really in, and one that fails can be tried again. Noting never allocates.
 *
 * Without a backing, nothing is noted.
 */
#pragma once

#include "core/model.h"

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
