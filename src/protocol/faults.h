/* What a fault rule can ask for: the errors that close() of an open file can give, and a delay. */
#pragma once

#include <errno.h>
#include <stdbool.h>

#define FAULT_DELAY_MAX_MS 3600000
#define CLOSE_ERRORS_TEXT "EIO, ENOSPC, EDQUOT or EINTR"

/* The calls that a rule can be on. A set of them has the bit 1 << call for each. */
enum fault_call {
    FAULT_ON_CLOSE,
    FAULT_ON_FSYNC,
    FAULT_ON_WRITE,
    FAULT_CALLS,
};

static inline const char *fault_call_name(enum fault_call call)
{
    return call == FAULT_ON_CLOSE ? "close" : call == FAULT_ON_FSYNC ? "fsync" : "write";
}

/* The set that a list such as "close,fsync" names, or 0 if it is not such a list. */
unsigned fault_calls_parse(const char *list);

static inline bool close_can_give(int error)
{
    return error == EIO || error == ENOSPC || error == EDQUOT || error == EINTR;
}
