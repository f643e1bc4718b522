/* Serving one request, now or once it has waited for something. */
#pragma once

#include "daemon/compat.h"

#define REQUEST_IO_MAX (1 << 20) /* the most that one request reads or writes */

void request_init(struct fuse_session *served);

/* For one that has just come from the kernel. */
void request_serve(struct fuse_in_header *request);

/* The request that is being served, as the kernel sent it. */
const struct fuse_in_header *request_header(void);

/* Has the kernel ask again for an inode that it holds. No page is touched, so this cannot wait. */
void request_expire_attributes(fuse_ino_t node);

/*
 * Puts off the request that is being served until the loop has settled, and then serves it again
 * from the start. Returns false if this is that second time: then the caller must answer.
 */
bool request_settle(fuse_req_t request);

/*
 * To put it off until something else: copy it (NULL the second time), start what it is to wait for,
 * and call request_park(), which returns `started`. request_resume() serves it again, and its
 * handler then finds the outcome in request_outcome(). That is NULL at any other time.
 */
void *request_copy(void);
bool request_park(fuse_req_t request, void *copy, bool started);
void request_resume(void *copy, const void *outcome);
const void *request_outcome(void);
