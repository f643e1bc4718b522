/* The errors that close() of an open file can give, and so that a fault rule can ask for. */
#pragma once

#include <errno.h>
#include <stdbool.h>

#define CLOSE_ERRORS_TEXT "EIO, ENOSPC, EDQUOT or EINTR"

static inline bool close_can_give(int error)
{
    return error == EIO || error == ENOSPC || error == EDQUOT || error == EINTR;
}
