/* Whether a process that closes a locked file still has another descriptor of the same handle. */
#pragma once

#include "core/handle.h"
#include "daemon/compat.h"

/* Parks a flush while /proc is searched. Returns false if the flush is to be served now. */
bool descriptors_search_first(fuse_req_t request, const struct handle *handle);

/* For struct host: what that search found. False if it could not be made. */
bool caller_keeps(const struct handle *handle);
