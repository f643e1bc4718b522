/* Where the filesystem is kept, memory or an image, and when an image is written to. */
#pragma once

#include <stdbool.h>

/* Makes or loads the filesystem, as the mount options say. Reports errors. */
bool upkeep_open(void);

/* Once it is mounted: frees the orphans that a crash left, and says so. */
void upkeep_begin(void);

void upkeep_after_request(void);

/* Commits what is left. Returns false, having said so, if any change was lost. */
bool upkeep_close(void);
