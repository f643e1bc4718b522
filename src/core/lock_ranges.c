#include "core/lock_ranges.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/param.h>
#include <utlist.h>

bool lock_spans_overlap(const struct lock_span *a, const struct lock_span *b)
{
    return a->start <= b->end && b->start <= a->end;
}

static struct lock *copy_of(struct fs *fs, const struct lock *original)
{
    struct lock *lock = fs->lock_count < LOCKS_MAX ? malloc(sizeof(*lock)) : NULL;

    if (lock) {
        *lock = *original;
        fs->lock_count++;
    }
    return lock;
}

static void discard(struct fs *fs, struct lock *lock)
{
    fs->lock_count--;
    free(lock);
}

void lock_ranges_remove(struct fs *fs, struct lock **locks, struct lock *lock)
{
    DL_DELETE(*locks, lock);
    discard(fs, lock);
}

/* Only a split can fail, and a span that splits one lock touches no other. */
int lock_ranges_clear(struct fs *fs, struct lock **locks, const struct lock_span *span,
                      void (*on_cleared)(struct fs *fs, const struct lock *piece))
{
    struct lock *lock;
    struct lock *next;

    DL_FOREACH_SAFE(*locks, lock, next) {
        if (!lock_spans_overlap(&lock->span, span))
            continue;

        bool keeps_head = lock->span.start < span->start;
        bool keeps_tail = lock->span.end > span->end;
        struct lock piece = *lock;
        piece.span.start = MAX(lock->span.start, span->start);
        piece.span.end = MIN(lock->span.end, span->end);

        if (keeps_head && keeps_tail) {
            struct lock *tail = copy_of(fs, lock);

            if (!tail)
                return -ENOLCK;
            tail->span.start = span->end + 1;
            DL_APPEND_ELEM(*locks, lock, tail);
        }
        if (keeps_head)
            lock->span.end = span->start - 1;
        else if (keeps_tail)
            lock->span.start = span->end + 1;
        else
            lock_ranges_remove(fs, locks, lock);
        if (on_cleared)
            on_cleared(fs, &piece);
    }
    return 0;
}

static bool can_merge(const struct lock_span *a, const struct lock_span *b)
{
    return a->exclusive == b->exclusive && a->start - 1 <= b->end && b->start - 1 <= a->end;
}

int lock_ranges_set(struct fs *fs, struct lock **locks, const struct lock *wanted)
{
    struct lock *new = copy_of(fs, wanted);
    struct lock *lock;

    if (!new)
        return -ENOLCK;
    DL_FOREACH(*locks, lock) {
        if (can_merge(&lock->span, &wanted->span)) {
            new->span.start = MIN(new->span.start, lock->span.start);
            new->span.end = MAX(new->span.end, lock->span.end);
        }
    }
    if (lock_ranges_clear(fs, locks, &new->span, NULL) != 0) {
        discard(fs, new);
        return -ENOLCK;
    }
    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it loses track of DL_DELETE moving the head */
    for (lock = *locks; lock && lock->span.start < new->span.start;)
        lock = lock->next;
    DL_PREPEND_ELEM(*locks, lock, new);
    return 0;
}
