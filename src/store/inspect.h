/* Looking at an image that is not mounted, without changing it. */
#pragma once

#include <jansson.h>

/* See "status of an image" in docs/json.md. NULL, having reported why, if it cannot be read. */
json_t *inspect_image(const char *given);
