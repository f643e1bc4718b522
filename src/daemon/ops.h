/* The FUSE handlers. Each decodes its request, calls the core, and replies once. */
#pragma once

#include "core/handle.h"
#include "daemon/compat.h"
#include "daemon/options.h"

/* Every change comes through this one kernel, so what it has cached never goes out of date. */
#define CACHE_SECONDS (365 * 24 * 3600.0)

extern struct fs mounted;
extern struct options mount_options;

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

/* Answers the closes that faults are holding back. */
void ops_end_delays(void);

/* The kernel's numbers for inodes and handles are their addresses, good until forget or release. */
struct inode *inode_of(fuse_ino_t node);
struct handle *handle_of(const struct fuse_file_info *file);
struct fuse_entry_param entry_for(const struct inode *inode);

/* Fills in what stat() is to report, and returns how long the kernel may keep it. */
double attributes_for_kernel(const struct inode *inode, struct stat *info);

/* tar takes a file with no blocks for one hole, and does not read it. */
bool may_hide_all_its_data(const struct inode *inode);

/* Replies with 0 or a negative errno, from a call that changed nothing if it failed. */
void reply_status(fuse_req_t request, int error);

/* After a read, a listing or a readlink. */
void note_access(struct inode *inode);

/* Room to build any reply in. */
char *reply_space(void);
