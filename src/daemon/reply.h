/* What the FUSE handlers share in making their replies. */
#pragma once

#include "daemon/mounted.h"

/* Every change comes through this one kernel, so what it has cached never goes out of date. */
#define CACHE_SECONDS (365 * 24 * 3600.0)

struct fuse_entry_param entry_for(const struct inode *inode);

/* Fills in what stat() is to report, and returns how long the kernel may keep it. */
double attributes_for_kernel(const struct inode *inode, struct stat *info);

/* tar takes a file with no blocks for one hole, and does not read it. */
bool may_hide_all_its_data(const struct inode *inode);

/* Replies with 0 or a negative errno, from a call that changed nothing if it failed. */
void reply_status(fuse_req_t request, int error);

bool moves_access_times(void);

/* After a read, a listing or a readlink. */
void note_access(struct inode *inode);

/* Room to build any reply in. */
char *reply_space(void);
