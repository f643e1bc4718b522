/* The one place that knows how versions of libfuse differ. Include this instead of libfuse. */
#pragma once

#define FUSE_USE_VERSION 35

#include <fuse_lowlevel.h>
#include <linux/fuse.h>
#include <stdbool.h>

/* Asks the kernel for those FUSE_CAP_ features, where it has them, and for no other. */
void compat_want_only(struct fuse_conn_info *connection, uint64_t capabilities);

/* Serves FUSE_INIT, and adds to the reply those of the kernel's flags that libfuse cannot ask for.
 */
bool compat_serve_init(struct fuse_session *session, struct fuse_in_header *request,
                       uint32_t flags);

/* From 3.19 libfuse may serve FUSE_INIT on a thread of its own. The loop is to serve it. */
void compat_decline_synchronous_init(struct fuse_session *session);

/*
 * libfuse knows FUSE_TMPFILE only from 3.17. Its body is that of FUSE_CREATE, and its flags hold
 * O_TMPFILE, so with every version it is served as a create. Likewise FUSE_STATX, known from
 * 3.18, is served as a getattr, and has a reply of its own. A birth time of 0 is unknown.
 */
void compat_translate(struct fuse_in_header *request);
bool compat_was_statx(const struct fuse_in_header *request);
void compat_reply_statx(fuse_req_t request, const struct stat *info, struct timespec birth,
                        double seconds);

/* The flags that a directory is open with now, which libfuse does not pass to readdir. */
int compat_listing_flags(const struct fuse_in_header *request);
