/*
 * Dirty pages: stores to a shared mapping, and writes under writeback_cache, that the kernel has
 * yet to send. It does not say that it has any, so an answer that they could change asks for them.
 */
#pragma once

#include "core/inode.h"
#include "daemon/compat.h"

/* Whether the file can have any, and whether any can lie in what we take for a hole. */
bool dirty_pages_possible(const struct inode *inode);
bool dirty_pages_possible_in_holes(const struct inode *inode);

/* Parks the request until the kernel has sent them all. False the second time, as for settling. */
bool dirty_pages_fetch_first(fuse_req_t request);

/* The second time: whether they did arrive. */
bool dirty_pages_fetched(void);

/* Fetches them for no request. Returns false if it cannot start, and then `done` is not called. */
bool dirty_pages_fetch(void (*done)(void *context, bool fetched), void *context);

/* Call for each write-back. Those that could not be kept are counted. */
void dirty_pages_arrive(bool kept);
uint64_t dirty_pages_dropped(void);
