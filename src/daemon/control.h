/* The control socket: who may connect, and the framing of common/protocol.h. */
#pragma once

#include "common/mounts.h"

/* Reports errors. */
bool control_open(const struct mount *mount);
void control_close(void);
