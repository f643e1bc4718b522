/* The connection to the kernel: mounting, taking requests from the device, and unmounting. */
#pragma once

#include "base/mounts.h"
#include "daemon/compat.h"
#include "daemon/options.h"

#define SESSION_IO_MAX (1 << 20) /* the most that one request reads or writes */

/* These report their errors. The first checks libfuse's options and the mount point. */
bool session_prepare(struct options *options);
bool session_mount(const char *point, struct mount *mount);

/* The mount, as it was when it was made. */
const struct mount *session_mounted(void);

/* Serves until the mount goes, or a signal says so. Calls `ready` once the kernel is satisfied. */
bool session_serve(void (*ready)(void));

void session_end(void);

/* The request that is being served, as the kernel sent it. */
const struct fuse_in_header *session_request(void);

/* Has the kernel ask again for an inode that it holds. No page is touched, so this cannot wait. */
void session_expire_attributes(fuse_ino_t node);

/*
 * Puts off the request that is being served until the loop has settled, and then serves it again
 * from the start. Returns false if this is that second time: then the caller must answer.
 */
bool session_settle(fuse_req_t request);

/*
 * To put it off until something else: copy it (NULL the second time), start what it is to wait for,
 * and call session_park(), which returns `started`. session_resume() serves it again, and its
 * handler then finds the outcome in session_outcome(). That is NULL at any other time.
 */
void *session_copy_request(void);
bool session_park(fuse_req_t request, void *copy, bool started);
void session_resume(void *copy, const void *outcome);
const void *session_outcome(void);
