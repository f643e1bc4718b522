/*
 * The one event loop. Nothing that it calls may block: a request that has to wait is parked, and
 * answered later. So events have a single order, and nothing needs a mutex.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Something to be done later. It is owned by the caller, and waits for one thing at a time. */
struct task {
    void (*run)(void *context);
    void *context;
    bool about_space; /* see loop_expect_forgets() */
    int64_t due;
    struct task **list; /* NULL unless it is waiting */
    struct task *prev, *next;
};

/* Runs the task at that time, by clock_now_ns(). */
void loop_at(struct task *task, int64_t time_ns);

/*
 * Runs the task once the requests that the kernel has queued are served. close() and exit() return
 * without waiting for their release, so any answer that a release could change must settle first.
 */
void loop_settle(struct task *task);

/* While this is true, a worker is making the kernel forget, and a task about space cannot settle.
 */
void loop_expect_forgets(bool expected);

/* Runs it before the loop next goes to sleep. */
void loop_when_idle(struct task *task);

void loop_cancel(struct task *task);

/* Runs the task whenever the descriptor has any of those epoll events, until it is closed. */
bool loop_watch(struct task *task, int fd, uint32_t events);

/* Takes over SIGINT, SIGTERM and SIGHUP, each of which calls `asked_to_end`. Reports errors. */
bool loop_open(void (*asked_to_end)(void));

void loop_stop(void);

enum served {
    SERVED_NOTHING,
    SERVED_RELEASE, /* or forget: what settling waits for */
    SERVED_OTHER,
    SERVED_LAST, /* the mount is gone */
};

/* `serve` takes one request from the device, without waiting. On return no task waits to settle. */
void loop_run(int device, enum served (*serve)(void));
