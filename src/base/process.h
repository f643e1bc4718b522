/* Reading /proc/PID. snapshot/proc.c and daemon/caller.c say which of its files can wait. */
#pragma once

#include <dirent.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

/* Opens /proc/PID/NAME for reading, or returns -1. */
int process_open(pid_t pid, const char *name);

/* Both read a file from its start, put a NUL after it, and return false if it is empty. */
bool process_read(pid_t pid, const char *name, char *text, size_t size);
bool process_reread(int fd, char *text, size_t size);

/* A directory of numbers, or NULL. After the last number comes -1, and then it has been closed. */
DIR *process_list(pid_t pid, const char *name);
int process_next_number(DIR **list);

struct descriptor_info {
    int64_t offset;
    int flags;
    int mount_id;
    uint64_t ino; /* 0 before Linux 5.14 */
};

bool process_read_descriptor(pid_t pid, int fd, struct descriptor_info *info);
struct descriptor_info process_parse_descriptor(const char *text); /* of fdinfo */

/* All of /proc/PID/status, for the caller to free; or NULL. */
char *process_status(pid_t pid);

/* The number after a label such as "\nPPid:" in /proc/PID/status, or `otherwise`. */
uint64_t process_status_number(pid_t pid, const char *label, int base, uint64_t otherwise);

/* If it is asleep, how often it has gone to sleep, which tells one sleep from the next; else -1. */
int64_t process_sleeps(pid_t pid);

/* Likewise, if no signal could wake it too. */
int64_t process_sleeps_any_way(pid_t pid);

/* By a signal, or by a debugger. */
bool process_is_stopped(pid_t pid);

bool process_catches(pid_t pid, int signal);

/* The wait status of a zombie, which need not be our child. */
int process_exit_status(pid_t pid);
