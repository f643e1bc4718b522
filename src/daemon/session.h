/* The connection to the kernel: mounting, taking requests from the device, and unmounting. */
#pragma once

#include "base/mounts.h"
#include "daemon/compat.h"
#include "daemon/options.h"

/* These report their errors. The first checks libfuse's options and the mount point. */
bool session_prepare(struct options *options);
bool session_mount(const char *point, struct mount *mount);

/* Serves until the mount goes, or a signal says so. Calls `ready` once the kernel is satisfied. */
bool session_serve(void (*ready)(void));

void session_end(void);
