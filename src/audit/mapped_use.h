/* Whether a process touches the deleted files that it has mapped, which takes no system call. */
#pragma once

#include <stdint.h>
#include <sys/types.h>

/* Gives the inode of each one that it has touched since the last time, or ever. */
void mapped_use_take(pid_t pid, void (*take)(void *context, uint64_t ino), void *context);
