/*
 * The process that the shell started stays in front, and a child of it does the work.
 *
 *     shell ── front ── worker ── command
 *
 * The front passes signals on to the command, and stops when the command does, so job control
 * works. It can also end before the worker, which has to stay while any traced process lives: under
 * a filter with no tracer, their calls would fail. If the front is killed, so is the worker.
 */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* Returns only in the worker, which signals from the terminal do not end or stop. */
void front_start(void);

/* Who gets the signals, as kill() takes it; or 0. */
void front_pass_signals_to(pid_t target);

/* The latest signal that asked us to end, or 0. */
int front_signalled(void);

/* Whether a signal that the front has received makes the worker's calls fail with EINTR. */
void front_let_signals_interrupt(bool interrupt);

/* The command has stopped by that signal; or, with 0, has gone on. */
void front_follow_stop(int signal);

/* In a child of the worker: puts signals back as we found them. */
void front_restore_signals(void);

/* Has the front exit, and lets go of the standard streams and the directory. */
void front_dismiss(int exit_status);
