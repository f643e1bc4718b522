/* What a fault rule can ask for: the errors that close() of an open file can give, and a delay. */
#pragma once

#include <errno.h>
#include <stdbool.h>

#define FAULT_DELAY_MAX_MS 3600000
#define CLOSE_ERRORS_TEXT "EIO, ENOSPC, EDQUOT or EINTR"

static inline bool close_can_give(int error)
{
    return error == EIO || error == ENOSPC || error == EDQUOT || error == EINTR;
}
