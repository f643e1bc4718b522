#include "base/report.h"

#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <syslog.h>
#include <unistd.h>

static bool use_syslog;
static void (*copy)(const char *message);

void report_init(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDWR) != fd)
            _exit(2);
}

void report(const char *format, ...)
{
    char message[8192];
    char escaped[sizeof(message)];
    int saved_errno = errno;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);
    if (copy)
        copy(message);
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

void report_copy_to(void (*take)(const char *message))
{
    copy = take;
}
