/* The reply to a close, fsync or write, which a fault rule may hold back. */
#pragma once

#include "core/fault.h"
#include "daemon/compat.h"

void delay_reply(fuse_req_t request, struct call_result result);

/* Sends all that are held back. */
void delay_end_all(void);
