#include "core/lock.h"

#include "core/emit.h"

#include <errno.h>
#include <stdlib.h>
#include <utlist.h>

static const struct lock_span whole_file = {.end = LOCK_END};

/* Owners. */

static struct lock_owner *owner_find(const struct inode *inode, uint64_t id,
                                     enum lock_family family)
{
    struct lock_owner *owner;

    DL_FOREACH(inode->lock_owners, owner)
        if (owner->id == id && owner->family == family)
            break;
    return owner;
}

static void owner_free_if_empty(struct inode *inode, struct lock_owner *owner)
{
    if (owner->locks)
        return;
    DL_DELETE(inode->lock_owners, owner);
    free(owner);
}

/* flock() and fcntl() locks do not see each other. */
static const struct lock *owner_conflict(const struct lock_owner *owner, uint64_t asker,
                                         const struct lock_span *span)
{
    const struct lock *lock;

    if (owner->id == asker || owner->family != span->family)
        return NULL;
    DL_FOREACH(owner->locks, lock)
        if (lock_spans_overlap(&lock->span, span) && (lock->span.exclusive || span->exclusive))
            break;
    return lock;
}

const struct lock *lock_find_conflict(const struct inode *inode, uint64_t owner,
                                      const struct lock_span *span)
{
    const struct lock *lock = NULL;

    for (const struct lock_owner *each = inode->lock_owners; each && !lock; each = each->next)
        lock = owner_conflict(each, owner, span);
    return lock;
}

const struct lock *lock_find_own(const struct inode *inode, uint64_t owner,
                                 const struct lock_span *span)
{
    const struct lock_owner *held = owner_find(inode, owner, span->family);
    const struct lock *lock = held ? held->locks : NULL;

    while (lock && !lock_spans_overlap(&lock->span, span))
        lock = lock->next;
    return lock;
}

bool lock_is_held(const struct inode *inode, uint64_t owner)
{
    return owner_find(inode, owner, LOCK_FCNTL);
}

/* Granting. */

static void emit_for(struct fs *fs, enum event_type type, const struct lock *lock, int error)
{
    emit_on(fs, lock->handle,
            &(struct event){
                .type = type, .lock = lock->span, .process = lock->process, .error = error});
}

static int grant(struct fs *fs, uint64_t id, const struct lock *wanted)
{
    struct inode *inode = wanted->handle->inode;
    struct lock_owner *owner = owner_find(inode, id, wanted->span.family);

    if (lock_find_conflict(inode, id, &wanted->span))
        return -EAGAIN;
    if (!owner) {
        owner = malloc(sizeof(*owner));
        if (!owner)
            return -ENOLCK;
        *owner = (struct lock_owner){.id = id, .family = wanted->span.family};
        DL_APPEND(inode->lock_owners, owner);
    }

    int error = lock_ranges_set(fs, &owner->locks, wanted);
    owner_free_if_empty(inode, owner);
    if (!error)
        emit_for(fs, EVENT_LOCK, wanted, 0);
    return error;
}

static void end_wait(struct fs *fs, struct waiter *waiter, int error)
{
    if (error)
        emit_for(fs, EVENT_WAIT, &waiter->wanted, -error);
    DL_DELETE(fs->waiters, waiter);
    fs->host.wake(waiter->request, error);
    free(waiter);
}

/*
 * Retries those who wait for what has changed. A granted read lock can replace its owner's write
 * lock, and so let in any other waiter.
 */
static void wake_waiters(struct fs *fs, const struct inode *inode, const struct lock_span *changed)
{
    struct waiter *waiter;
    struct waiter *next;

    for (bool again = true; again; changed = &whole_file) {
        again = false;
        DL_FOREACH_SAFE(fs->waiters, waiter, next) {
            if (waiter->wanted.handle->inode != inode ||
                !lock_spans_overlap(&waiter->wanted.span, changed))
                continue;

            int error = grant(fs, waiter->owner, &waiter->wanted);
            if (error != -EAGAIN) {
                end_wait(fs, waiter, error);
                again = true;
            }
        }
    }
}

/* Dropping. */

static void emit_unlock(struct fs *fs, const struct lock *lock, enum unlock_cause cause,
                        bool accident)
{
    emit_on(fs, lock->handle,
            &(struct event){
                .type = EVENT_UNLOCK, .lock = lock->span, .cause = cause, .accident = accident});
}

static void emit_requested_unlock(struct fs *fs, const struct lock *piece)
{
    emit_unlock(fs, piece, UNLOCK_REQUEST, false);
}

int lock_take(struct fs *fs, struct handle *handle, uint64_t owner, const struct lock_span *span)
{
    struct lock wanted = {.span = *span, .handle = handle, .process = *fs->host.caller()};
    struct lock_owner *held = owner_find(handle->inode, owner, span->family);
    bool had_some = held;

    /* flock(2): a conversion is not atomic, and the old lock is lost even if the new is refused. */
    if (held && span->family == LOCK_FLOCK && held->locks->span.exclusive != span->exclusive) {
        emit_unlock(fs, held->locks, UNLOCK_CONVERT, false);
        lock_ranges_remove(fs, &held->locks, held->locks);
        owner_free_if_empty(handle->inode, held);
    }

    int error = grant(fs, owner, &wanted);
    if (had_some)
        wake_waiters(fs, handle->inode, span);
    return error;
}

int lock_drop(struct fs *fs, struct handle *handle, uint64_t owner, const struct lock_span *span)
{
    struct lock_owner *held = owner_find(handle->inode, owner, span->family);

    if (!held)
        return 0;

    int error = lock_ranges_clear(fs, &held->locks, span, emit_requested_unlock);
    owner_free_if_empty(handle->inode, held);
    wake_waiters(fs, handle->inode, span);
    return error;
}

void lock_flush(struct fs *fs, struct handle *handle, uint64_t owner)
{
    struct lock_owner *held = owner_find(handle->inode, owner, LOCK_FCNTL);

    if (!held)
        return;

    bool exiting = fs->host.listen && fs->host.caller()->exiting;
    bool closed_a_copy = fs->host.listen && !exiting && fs->host.caller_keeps(handle);
    while (held->locks) {
        bool accident = !exiting && (held->locks->handle != handle || closed_a_copy);

        emit_unlock(fs, held->locks, exiting ? UNLOCK_EXIT : UNLOCK_FLUSH, accident);
        lock_ranges_remove(fs, &held->locks, held->locks);
    }
    owner_free_if_empty(handle->inode, held);
    wake_waiters(fs, handle->inode, &whole_file);
}

void lock_release(struct fs *fs, struct handle *handle)
{
    struct lock_owner *owner;
    struct lock_owner *next_owner;
    struct lock *lock;
    struct lock *next;
    bool dropped = false;

    DL_FOREACH_SAFE(handle->inode->lock_owners, owner, next_owner) {
        DL_FOREACH_SAFE(owner->locks, lock, next) {
            if (lock->handle != handle)
                continue;
            emit_unlock(fs, lock, UNLOCK_RELEASE, false);
            lock_ranges_remove(fs, &owner->locks, lock);
            dropped = true;
        }
        owner_free_if_empty(handle->inode, owner);
    }
    if (dropped)
        wake_waiters(fs, handle->inode, &whole_file);
}

/* Waiting. */

/*
 * Whether the waiter is kept out, directly or through others that wait, by a lock of the target's.
 * No waiter is visited twice, so WAITERS_MAX bounds the depth.
 */
static bool waits_for(struct fs *fs, struct waiter *waiter, uint64_t target)
{
    const struct lock_owner *holder;
    struct waiter *other;

    waiter->visited = true;
    DL_FOREACH(waiter->wanted.handle->inode->lock_owners, holder) {
        if (!owner_conflict(holder, waiter->owner, &waiter->wanted.span))
            continue;
        if (holder->id == target)
            return true;
        DL_FOREACH(fs->waiters, other)
            if (other->owner == holder->id && other->wanted.span.family == LOCK_FCNTL &&
                !other->visited && waits_for(fs, other, target))
                return true;
    }
    return false;
}

int lock_wait(struct fs *fs, struct handle *handle, uint64_t owner, const struct lock_span *span,
              void *request, struct waiter **made)
{
    struct waiter new = {
        .wanted = {.span = *span, .handle = handle, .process = *fs->host.caller()},
        .owner = owner,
        .request = request,
    };
    struct waiter *waiter;
    unsigned count = 0;

    DL_FOREACH(fs->waiters, waiter) {
        waiter->visited = false;
        count++;
    }
    /* Linux looks for no deadlock among flocks. */
    if (span->family == LOCK_FCNTL && waits_for(fs, &new, owner)) {
        emit_for(fs, EVENT_WAIT, &new.wanted, EDEADLK);
        return -EDEADLK;
    }
    waiter = count < WAITERS_MAX ? malloc(sizeof(*waiter)) : NULL;
    if (!waiter)
        return -ENOLCK;
    *waiter = new;
    DL_APPEND(fs->waiters, waiter);
    emit_for(fs, EVENT_WAIT, &waiter->wanted, 0);
    *made = waiter;
    return 0;
}

void lock_cancel_wait(struct fs *fs, struct waiter *waiter, int positive_errno)
{
    end_wait(fs, waiter, -positive_errno);
}
