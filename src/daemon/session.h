/* The connection to the kernel: mounting, taking requests from the device, and unmounting. */
#pragma once

#include "common/mounts.h"
#include "daemon/compat.h"
#include "daemon/options.h"
#include "daemon/worker.h"

#define SESSION_IO_MAX (1 << 20) /* the most that one request reads or writes */

/* These report their errors. The first checks libfuse's options and the mount point. */
bool session_prepare(struct options *options);
bool session_mount(const char *point, struct mount *mount);

/* The mount, as it was when it was made. */
const struct mount *session_mounted(void);

/* Serves until the mount goes, or a signal says so. Calls `ready` once the kernel is satisfied. */
bool session_serve(void (*ready)(void));

void session_end(void);

/*
 * Puts off the request that is being served until the loop has settled, and then serves it again
 * from the start. Returns false if this is that second time: then the caller must answer.
 */
bool session_settle(fuse_req_t request);

/* Likewise, until a worker has done that work. Also false if no worker can be started. */
bool session_park_for(fuse_req_t request, const struct work *work);

/* The second time: the work's data, or NULL if it was not done in time. */
const void *session_work_done(void);
