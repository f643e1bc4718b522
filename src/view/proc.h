/* A walk over /proc for every reference to a file on one mount. */
#pragma once

#include "common/mounts.h"
#include "core/event.h"

enum reference_kind {
    REFERENCE_FD,
    REFERENCE_MAP,
    REFERENCE_EXE,
    REFERENCE_CWD,
};

struct reference {
    enum reference_kind kind;
    uint64_t ino;
    pid_t pid;
    char comm[COMM_SIZE + 1];
    int fd; /* these three are a descriptor's */
    int flags;
    int64_t offset;
    unsigned regions; /* of a mapping or a program: its lines in /proc/PID/maps */
};

struct references {
    struct reference *items; /* for the caller to free */
    size_t count;
    size_t capacity;
};

/* A process that we may not look into is passed over. */
struct references proc_find_references(dev_t device);
