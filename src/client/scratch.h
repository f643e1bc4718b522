/*
 * A lastclosefs of our own in a new temporary directory. It does not outlive this process,
 * however that ends: a cleaner process waits to unmount it and remove the directory.
 */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <sys/types.h>

struct scratch {
    char point[PATH_MAX]; /* where it is mounted */
    char image[PATH_MAX]; /* "none" for one in memory */
    char directory[PATH_MAX];
    char options[256];
    pid_t daemon; /* these two are our children, in sessions of their own; 0 once reaped */
    pid_t cleaner;
    int log_fd;        /* what the daemon says, if that is kept until the end; or -1 */
    char refusal[512]; /* why it did not mount, after scratch_try_mount() */
};

/* The options are those of lastclosefs -o, or "". A failure leaves nothing behind. */
bool scratch_mount(struct scratch *scratch, const char *options, bool with_image);

/* Likewise, but if it is the daemon that fails, its reason is left in `refusal`, and not shown. */
bool scratch_try_mount(struct scratch *scratch, const char *options, bool with_image);

/* Kills the daemon with SIGKILL and detaches the dead mount. */
void scratch_crash(struct scratch *scratch);

/*
 * Mounts again after a crash. What the daemon says as it starts (the orphans that it reclaimed)
 * is put in the log, not shown.
 */
bool scratch_remount(struct scratch *scratch, char *log, size_t log_size);

/* Works with files still open. Fails if the daemon did not end well. */
bool scratch_unmount(struct scratch *scratch);

/* Where temporary directories go. */
const char *scratch_parent(void);
