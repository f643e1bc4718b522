/* Which traced thread is heard next. None is starved, however busy the others are. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#define STOPS_MAX 1024

struct stops {
    int wakeups; /* a signalfd for SIGCHLD */
    struct stop {
        pid_t tid;
        int status;
    } queue[STOPS_MAX];
    size_t next, count;
    bool alone;     /* one thread is traced, so no other can be starved */
    pid_t favoured; /* or 0 */
    bool in_call;
    unsigned turns; /* that it has had in a row */
};

void stops_open(struct stops *stops);

/* Gives 0 if none came within the time, or before there was something to read from `fd`. */
pid_t stops_next(struct stops *stops, int *status, int timeout_ms, int fd);

/*
 * The thread has been let go on, and is heard next unless it falls asleep. Inside a call that puts
 * a cause before its effect. Between calls it keeps one process's steps together, for a while.
 */
void stops_favour(struct stops *stops, pid_t tid, bool in_call);

/* Of a thread that has been let exit: returns once its descriptors have been closed, or after 1 s.
 */
void stops_await_exit(const struct stops *stops, pid_t tid);
