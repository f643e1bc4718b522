/* Looking after the heap, before each request. */
#pragma once

#include "core/fs.h"

/*
 * A release cannot be refused, and libfuse allocates to deliver it. So a reserve is held, and given
 * up when memory runs out. Until it is won back the filesystem does not grow.
 *
 * After many inodes have been freed, this also returns their memory to the system.
 */
void heap_check(struct fs *fs);
