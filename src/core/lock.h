/*
 * Who holds which locks, who waits, and what close() does to them.
 *
 * A record lock belongs to a process, and goes when that process closes any descriptor of the
 * file: at flush. An flock or an open-file-description lock belongs to a description, and goes
 * with it: at release. The kernel gives us each owner as a number, and does not say of which kind
 * it is. We need not know. A flush carries the process's number, so it drops record locks only;
 * and whatever is still recorded against a handle at its release must have been the description's.
 */
#pragma once

#include "core/lock_ranges.h"

struct lock_owner {
    struct lock_owner *prev, *next; /* the inode's others, oldest first, as F_GETLK finds them */
    uint64_t id;
    enum lock_family family;
    struct lock *locks;
};

struct waiter {
    struct waiter *prev, *next;
    struct lock wanted;
    uint64_t owner;
    void *request; /* for host.wake */
    bool visited;  /* by the search for a deadlock */
};

/* The first lock of another owner that is in the way, or NULL. */
const struct lock *lock_find_conflict(const struct inode *inode, uint64_t owner,
                                      const struct lock_span *span);

/* The first of the owner's own locks in the span, or NULL. */
const struct lock *lock_find_own(const struct inode *inode, uint64_t owner,
                                 const struct lock_span *span);

/* Whether that owner has any fcntl() lock on the file. */
bool lock_is_held(const struct inode *inode, uint64_t owner);

/* Gives -EAGAIN if another lock is in the way. */
int lock_take(struct fs *fs, struct handle *handle, uint64_t owner, const struct lock_span *span);
int lock_drop(struct fs *fs, struct handle *handle, uint64_t owner, const struct lock_span *span);

/* After -EAGAIN: queues for the lock, unless that would deadlock. host.wake ends the wait. */
int lock_wait(struct fs *fs, struct handle *handle, uint64_t owner, const struct lock_span *span,
              void *request, struct waiter **made);
void lock_cancel_wait(struct fs *fs, struct waiter *waiter, int positive_errno);

void lock_flush(struct fs *fs, struct handle *handle, uint64_t owner);
void lock_release(struct fs *fs, struct handle *handle);
