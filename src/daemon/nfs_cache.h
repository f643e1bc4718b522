/*
 * What -o semantics=nfs needs of the kernel's caches. A hidden name comes and goes with no call
 * that tells the kernel so, and it must not answer from what it remembers.
 */
#pragma once

#include "daemon/mounted.h"

/* Whether it has the form of a hidden name. The kernel is to look such a name up every time. */
bool nfs_cache_refuses_name(const char *name);

/* Call when the kernel has looked it up. */
void nfs_cache_note_lookup(const struct inode *parent, const char *name);

/* Call before a release, which may drop hidden names. */
void nfs_cache_before_release(const struct inode *inode);

/* Call when a rename has succeeded, which may change the path of a name yet to be looked up. */
void nfs_cache_after_rename(const struct inode *old_parent, const char *old_name,
                            const struct entry *moved);

/* Whether the request is about a directory that has been removed, and so gets ESTALE. */
bool nfs_cache_is_stale(const struct fuse_in_header *request);
