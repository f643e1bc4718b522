#include "protocol/faults.h"

#include <string.h>

unsigned fault_calls_parse(const char *list)
{
    unsigned calls = 0;

    do {
        size_t length = strcspn(list, ",");
        enum fault_call call = 0;

        while (call < FAULT_CALLS && (length != strlen(fault_call_name(call)) ||
                                      strncmp(list, fault_call_name(call), length) != 0))
            call++;
        if (call == FAULT_CALLS)
            return 0;
        calls |= 1U << call;
        list += length;
    } while (*list++);
    return calls;
}
