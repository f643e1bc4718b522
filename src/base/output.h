/* Writing a user's file whole or not at all, the way that the lessons advise. Errors are reported.
 */
#pragma once

#include <stdbool.h>
#include <stdio.h>

struct output {
    FILE *file;
    char *path;
    char *draft; /* NULL for a device or a pipe, which is written in place */
};

/* For finding out before the work is done. */
bool output_is_possible(const char *path);

bool output_begin(struct output *output, const char *path);
bool output_finish(struct output *output);
