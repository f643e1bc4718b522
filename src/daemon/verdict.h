/* What the daemon says at its end to `lastclose unmount`: see "verdict" in protocol/socket.h. */
#pragma once

#include <jansson.h>

/* From now on the latest messages are kept, since one in the background has nobody to tell. */
void verdict_begin(void);

/* NULL if memory runs out. */
json_t *verdict_describe(int exit_status);
