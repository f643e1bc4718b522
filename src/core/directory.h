/*
 * A directory's entries, by name and in listing order. Each gets a cookie, larger than any before
 * it, which is its offset for readdir. Removing one entry moves no other, so a listing that unlinks
 * as it goes misses nothing.
 */
#pragma once

#include "core/model.h"

#define COOKIE_DOT 1
#define COOKIE_DOT_DOT 2

struct directory {
    struct entry *by_name;
    struct slot *slots; /* by cookie */
    size_t slot_count;
    size_t slot_capacity;
    uint64_t last_cookie;
    uint32_t subdirectories;
};

int directory_new(struct inode *inode);
void directory_discard(struct inode *inode);

size_t directory_count(const struct inode *parent);
struct entry *directory_find(const struct inode *parent, const char *name);
struct entry *directory_after(const struct inode *parent, uint64_t cookie);
struct entry *directory_next(const struct entry *entry);

/* An entry is added and removed with no inode. Adding gives NULL if memory runs out. */
struct entry *directory_add(struct inode *parent, const char *name);
void directory_remove(struct fs *fs, struct entry *entry);

/* These change where an entry leads. The link count is the caller's business. */
void entry_attach(struct fs *fs, struct entry *entry, struct inode *inode);
struct inode *entry_detach(struct entry *entry);
