/* The answer to `lastclose status`, but for the holders, which the client finds in /proc. */
#pragma once

#include <jansson.h>

/* NULL if memory runs out. */
json_t *status_describe(const json_t *request);
