/* A script's file, however an editor saved it, as UTF-8 with \n after each line. */
#pragma once

#include "script/parse/problem.h"

#include <stddef.h>

#define SOURCE_SIZE_MAX ((size_t)256 * 1024)

/* Both return text for the caller to free, or NULL. */
char *source_read(const char *path, struct problem *problem);
char *source_decode(const char *bytes, size_t size, struct problem *problem);
