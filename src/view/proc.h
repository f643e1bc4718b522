/* A walk over /proc for every reference to a file on one mount. */
#pragma once

#include "base/mounts.h"
#include "protocol/event.h"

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
    int fd; /* these four are a descriptor's */
    int flags;
    int64_t offset;
    size_t description; /* the same for descriptors of one inode that share one; 0 if unknown */
    unsigned regions;   /* of a mapping or a program: its lines in /proc/PID/maps */
};

struct references {
    struct reference *items; /* by inode, kind, process and descriptor */
    size_t count;
    struct process *skipped; /* those that could not be looked into without waiting */
    size_t skipped_count;
};

/* A process that we may not look into is passed over. It returns within about a second. */
struct references proc_find_references(dev_t device);
void proc_free_references(struct references *references);

/* The order of the items, as for qsort(). */
int proc_compare_references(const void *one, const void *other);
