/* Where the filesystem is kept, memory or an image, and when an image is written to. */
#pragma once

#include "store/failure.h"

#include <stdbool.h>

/* Makes or loads the filesystem, as the mount options say. Reports errors. */
bool storage_open(void);

/* Once it is mounted: frees the orphans that a crash left, and says so. */
void storage_begin(void);

void storage_after_request(void);

/* What could not be stored, by this mount or the one before it. */
struct failure storage_error(void);

/* Commits what is left. Returns false, having said so, unless the image file now holds it all. */
bool storage_close(void);
