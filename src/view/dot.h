/* A status as the three-table picture, for Graphviz. */
#pragma once

#include <jansson.h>

void dot_print(const json_t *status);
