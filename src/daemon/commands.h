/* The commands of protocol/socket.h that have one reply. */
#pragma once

#include <jansson.h>

/* Each returns the reply, or NULL if memory runs out. */
json_t *commands_run(const json_t *request);
json_t *commands_status(const json_t *request);
