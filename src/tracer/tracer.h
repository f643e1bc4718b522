/*
 * Follows a command and all its threads and children, and tells a listener of each call that a row
 * of tracer/syscalls.c describes. A seccomp filter stops the program at those calls and no others.
 *
 *     filter ─> arguments_read ─> effects_before ─> listener.before
 *                       the kernel makes the call
 *                                 effects_after  ─> listener.after
 *
 * It runs in the worker of tracer/front.h.
 */
#pragma once

#include "tracer/launch.h"
#include "tracer/stops.h"
#include "tracer/tasks.h"

/* Any callback can be NULL. The call lasts until its `after` returns. */
struct listener {
    void *context;
    void (*before)(void *context, struct call *call); /* not for fork and exit */
    void (*after)(void *context, struct call *call);  /* not for a call that a signal cuts short */
    void (*released)(void *context, struct traced_description *description);
};

struct tracer {
    struct listener listener;
    /*
     * Let a call end or fall asleep before hearing of any other, so that a cause is told before its
     * effect. Every call then has its result, and an origin that can be asked for at any time.
     */
    bool ordered;
    /*
     * Or save a stop: an open is told at its thread's next call, before any call that removes a
     * name or execs, or at tracer_catch_up(). Every failure is then given as ENOENT.
     */
    bool defers_opens;

    struct tasks tasks;
    pid_t command;      /* 0 once it has ended, */
    int status;         /* with this wait status */
    bool started;       /* it has done its first exec */
    bool hindered;      /* something could not work because it was traced, and a line has said so */
    bool quiet;         /* but do not say so */
    size_t corrections; /* descriptors in which the tables were found to differ from /proc */

    /* The rest is private. */
    bool in_front;
    struct stops stops;
    unsigned told; /* kinds of hindrance */
};

/* Reports any failure but launch->refusal. What an earlier command has left is no longer watched.
 */
bool tracer_start(struct tracer *tracer, struct launch *launch);

/*
 * Handles one stop. Returns false if none came within the time, or before there was something to
 * read from `fd`, which may be -1.
 */
bool tracer_step(struct tracer *tracer, int timeout_ms, int fd);

void tracer_catch_up(struct tracer *tracer);

bool tracer_is_watching(const struct tracer *tracer);

/* Ends every watched process. The listener hears no more. */
void tracer_kill(struct tracer *tracer);

/* The listener hears no more, but the processes go on. */
void tracer_stop_watching(struct tracer *tracer);

/* Returns the status if no process is left. Otherwise the front exits with it, and we serve them.
 */
int tracer_finish(struct tracer *tracer, int exit_status);
