/* The FUSE handlers. Each decodes its request, calls the core, and replies once. */
#pragma once

#include "daemon/reply.h"

void ops_fill(struct fuse_lowlevel_ops *ops);
void ops_fill_names(struct fuse_lowlevel_ops *ops);
void ops_fill_attributes(struct fuse_lowlevel_ops *ops);
void ops_fill_handles(struct fuse_lowlevel_ops *ops);
void ops_fill_data(struct fuse_lowlevel_ops *ops);
void ops_fill_locks(struct fuse_lowlevel_ops *ops);

/* The features that only some versions of libfuse pass on, as the kernel numbers them. */
uint32_t ops_init_flags(void);

/* For struct host. */
void ops_wake(void *request, int error);
