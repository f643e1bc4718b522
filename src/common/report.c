#include "common/report.h"

#include "common/text.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <syslog.h>

static bool use_syslog;

void report(const char *format, ...)
{
    char message[8192];
    char escaped[sizeof(message)];
    int saved_errno = errno;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);
    text_escape_into(escaped, sizeof(escaped), message);
    if (use_syslog)
        syslog(LOG_NOTICE, "%s", escaped);
    fflush(stdout);
    fprintf(stderr, "%s: %s\n", program_invocation_short_name, escaped);
    errno = saved_errno;
}

void report_to_syslog(void)
{
    openlog(NULL, LOG_PID, LOG_DAEMON);
    use_syslog = true;
}
