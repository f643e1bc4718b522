/* Reading a traced thread's memory. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#define REMOTE_READ_MAX 32768

/* Returns how much it read before the first page that is not there. */
size_t remote_read(pid_t tid, uint64_t address, void *buffer, size_t size);

#define REMOTE_GET(tid, address, object) \
    (remote_read(tid, address, object, sizeof(*(object))) == sizeof(*(object)))

/* A string that is too long is cut. Returns false, with "", if it cannot be read. */
bool remote_read_string(pid_t tid, uint64_t address, char *buffer, size_t size);
