/* Unmounting, as root or through fusermount3. */
#pragma once

#include <stdbool.h>

/* On failure errno is EBUSY if it is in use, which never stops a lazy unmount. */
bool unmount_point(const char *point, bool lazy);
