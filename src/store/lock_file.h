/* Opening and locking an image, its log or its directory. */
#pragma once

#include <stdbool.h>

/*
 * Opens the file, and flock()s it: exclusively if the flags are O_RDWR or O_DIRECTORY. It waits for
 * a daemon that is still finishing after its unmount, and whose file may then be gone.
 *
 * Returns the descriptor; -ENOENT; or another negative errno, having reported why.
 */
int lock_file(const char *path, int flags);
