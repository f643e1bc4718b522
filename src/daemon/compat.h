/* The one place that knows how versions of libfuse differ. Include this instead of libfuse. */
#pragma once

#define FUSE_USE_VERSION 35

#include <fuse_lowlevel.h>
#include <linux/fuse.h>
#include <stdbool.h>

/* Asks the kernel for a FUSE_CAP_ feature, or declines it. Returns whether it is now on. */
bool compat_want(struct fuse_conn_info *connection, unsigned capability, bool wanted);

/*
 * libfuse knows FUSE_TMPFILE only from 3.17. Its body is that of FUSE_CREATE, and its flags hold
 * O_TMPFILE, so with every version it is served as a create.
 */
void compat_translate(struct fuse_in_header *request);
