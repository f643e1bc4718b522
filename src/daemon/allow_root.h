/* -o allow_root: only root and the user who mounted may enter. */
#pragma once

#include "daemon/compat.h"

bool allow_root_refuses(const struct fuse_in_header *request);
