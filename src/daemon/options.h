/* The command line of lastclosefs. */
#pragma once

#include "daemon/compat.h"

#include <limits.h>
#include <stdint.h>

#define OPTION_UNSET (-1)

struct options {
    char point[PATH_MAX]; /* canonical */
    char image[PATH_MAX]; /* canonical, or "" for a filesystem in memory */
    char trace[PATH_MAX];
    bool foreground;
    /*
     * To check permissions the kernel asks for a directory's attributes after each change to it.
     * That is needless on a mount that only root can enter, because root is refused nothing.
     */
    bool checks_permissions;
    bool allow_root; /* see allow_root.c */
    bool nfs;        /* semantics=nfs */
    bool trace_reads;
    bool writeback_cache;
    bool read_only;
    bool no_atime;
    unsigned max_read;

    /* Each of these can be OPTION_UNSET. */
    int64_t blocks;
    int64_t inodes;
    int64_t mode;
    int64_t uid;
    int64_t gid;
    int64_t ready_fd;

    struct fuse_args for_libfuse;
};

/* Reports any mistake. It exits after --help and --version. */
bool options_parse(struct options *options, int argc, char **argv);

/* The machine's memory, which sizes are a percentage of. */
int64_t options_memory_blocks(void);
