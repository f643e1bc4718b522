/* Loop devices, each of which holds a file with no process to show for it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

/* The numbers of those that have a file, for the caller to free. */
int *loop_list(size_t *count);

/* Writes its reference. Root can `identify` the file by its number, which asks its filesystem, and
 * can wait. */
void loop_write_reference(int number, bool identify, FILE *out);
