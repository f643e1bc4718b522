/* The command where there is no tracer: a child, whose end is all that can be seen. */
#pragma once

#include "tracer/launch.h"

#include <stddef.h>

struct untraced {
    pid_t pid;  /* 0 once it has ended, */
    int status; /* with this wait status */
    int pidfd;
    bool adopts;   /* its orphans become our children, so that they can be ended */
    pid_t *others; /* the children that we had before */
    size_t other_count;
};

/* Reports a failure. One in a session of its own is a repeat, and its orphans are adopted. */
bool untraced_start(struct untraced *command, struct launch *launch);

/* Returns when it has ended, the time is up, or there is something to read from `fd`. */
void untraced_wait(struct untraced *command, int timeout_ms, int fd);

/* Of a repeat, ends every process. */
void untraced_finish(struct untraced *command);
