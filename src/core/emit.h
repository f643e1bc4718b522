/* Each takes an event with its type and particulars, fills in the rest and tells the host. */
#pragma once

#include "core/model.h"

/* The inode is NULL for an event of the whole filesystem. */
void emit(struct fs *fs, const struct inode *inode, struct event *event);
void emit_on(struct fs *fs, const struct handle *handle, struct event *event);

/* For an event of one particular name. Only a rename has an old one. */
void emit_named(struct fs *fs, const struct inode *inode, const struct entry *name,
                const struct entry *old_name, struct event *event);

int64_t emit_time_ns(void);
