/* What each traced thread is waiting for, when only another of them could end the wait. */
#pragma once

#include "tracer/tasks.h"

enum wait_type {
    WAIT_OUTSIDE, /* it is running, or something outside the program may wake it */
    WAIT_READ,
    WAIT_WRITE,
    WAIT_LOCK,
    WAIT_CHILD,
    WAIT_THREAD,
};

struct wait {
    struct task *task;
    enum wait_type type;
    const struct descriptor *descriptor; /* of the first three */
    int64_t sleeps;
};

/*
 * If the program can never go on, gives the wait of every thread, for the caller to free. Otherwise
 * gives NULL. Ask only when no stop is waiting to be handled.
 */
struct wait *waits_find_hang(struct tasks *tasks, size_t *count);

/* Whether the descriptor is the other end of what the wait reads or writes. */
bool wait_is_for(const struct wait *wait, const struct descriptor *descriptor);
