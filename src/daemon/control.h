/* The control socket: who may connect, and the framing of protocol/socket.h. */
#pragma once

#include "base/mounts.h"

/* Reports errors. */
bool control_open(const struct mount *mount);

/* Hangs up on all but those who wait for the exit report, which is the daemon's last act. */
void control_close(void);
void control_send_exit_report(int exit_status);
