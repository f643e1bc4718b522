/* Unmounting, as root or through fusermount3. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Returns 0, or EBUSY or another errno with the reason in words. A lazy unmount is never busy. */
int unmount_point(const char *point, bool lazy, char *reason, size_t size);
