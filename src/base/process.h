/* What /proc says of a process. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

/* If it is asleep, how often it has gone to sleep, which tells one sleep from the next; else -1. */
int64_t process_sleeps(pid_t pid);

/* By a signal, or by a debugger. */
bool process_is_stopped(pid_t pid);

bool process_catches(pid_t pid, int signal);

/* The wait status of a zombie, which need not be our child. */
int process_exit_status(pid_t pid);

/* A file of /proc, with a NUL after it; the name is relative to the directory. False if empty. */
bool process_read(int directory, const char *name, char *text, size_t size);
