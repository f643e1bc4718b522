/* Starting a command, traced or not, as a child of the worker of tracer/front.h. */
#pragma once

#include "tracer/syscalls.h"

#include <sys/types.h>

#define LAUNCH_NOTHING (-1) /* /dev/null */

struct launch {
    char **argv;
    int streams[3];        /* what it gets as 0, 1 and 2 */
    const char *directory; /* or NULL. A relative program that is not there is the one here */
    const char *temporary; /* its TMPDIR; or NULL */
    bool own_session;
    bool no_leak_check; /* turn LeakSanitizer off, even if the command itself does not have it */
    bool traced;
    enum call_group groups;

    pid_t pid;
    int outcome; /* a pipe, which a successful exec closes */
    int refusal; /* the errno with which ptrace or seccomp was refused, or 0 */
};

/* Reports any failure but a refusal. A traced child is left running towards its exec. */
bool launch_start(struct launch *launch);

/* Once the child has done its exec, or has ended. Likewise. */
bool launch_succeeded(struct launch *launch);

/* "ptrace is refused (...)", with the likely cause. */
const char *launch_describe_refusal(const struct launch *launch);
