/* The audited command as a process: starting it, passing signals on, and its end. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

struct child {
    pid_t pid;
    int pidfd;      /* readable once it has ended */
    bool is_repeat; /* it has a session of its own, and its output is dropped */
};

/* From now on, a signal that asks us to end goes to the command, and child_signalled() says so. */
void child_catch_signals(void);
int child_signalled(void);

/* Runs it in the directory, on the input. Reports a command that cannot be run. */
bool child_start(struct child *child, char **argv, const char *directory, int input, int output);

/* Returns its wait status. What a repeat run leaves behind is killed. */
int child_reap(struct child *child);
