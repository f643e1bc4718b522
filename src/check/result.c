#include "check/result.h"

#include "base/memory.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void result_decide(struct check_result *result, enum verdict verdict, const char *format, ...)
{
    va_list arguments;
    char *detail;

    if (verdict <= result->verdict)
        return;
    va_start(arguments, format);
    free(result->detail);
    result->detail = must(vasprintf(&detail, format, arguments) < 0 ? NULL : detail);
    va_end(arguments);
    result->verdict = verdict;
}

void result_clear(struct check_result *result)
{
    free(result->detail);
    lines_clear(&result->calls);
    *result = (struct check_result){0};
}

bool reply_is_of_dead_mount(const struct reply *reply)
{
    return reply->kind == REPLY_FAILED &&
           (reply->value == ENOTCONN || reply->value == ECONNABORTED);
}
