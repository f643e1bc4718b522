/* Checks the paths that lastclosefs is given, and makes them canonical. Each reports its errors. */
#pragma once

#include <limits.h>
#include <stdbool.h>

bool paths_find_point(const char *given, char point[PATH_MAX]);

/* The image need not exist, but its directory must. */
bool paths_find_image(const char *given, const char *point, char image[PATH_MAX]);
