/* One owner's locks on one file: sorted, never overlapping, and merged where they can be. */
#pragma once

#include "core/model.h"

struct lock {
    struct lock *prev, *next;
    struct lock_span span;
    struct handle *handle; /* through which it was taken */
    struct process process;
};

bool lock_spans_overlap(const struct lock_span *a, const struct lock_span *b);

/* Each returns 0, or -ENOLCK with nothing changed. */
int lock_ranges_set(struct fs *fs, struct lock **locks, const struct lock *wanted);
int lock_ranges_clear(struct fs *fs, struct lock **locks, const struct lock_span *span,
                      void (*on_cleared)(struct fs *fs, const struct lock *piece));

void lock_ranges_remove(struct fs *fs, struct lock **locks, struct lock *lock);
