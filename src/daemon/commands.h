/* The commands of protocol/socket.h that have one reply. */
#pragma once

#include <jansson.h>

/* Returns the reply, or NULL if memory runs out. */
json_t *commands_run(const json_t *request);
