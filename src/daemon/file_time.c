/*
 * The kernel stamps files from a clock that no system call reads: it trails CLOCK_REALTIME by up to
 * a tick, and from Linux 6.13 it runs ahead of CLOCK_REALTIME_COARSE. With either of those, a file
 * written later could look older than one on another filesystem, which misleads make. So the time
 * is read off a file in the kernel's memory that has just been touched.
 */
#include "daemon/file_time.h"

#include "base/report.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

static int touched = -1;
static struct timespec now;
static bool is_current;

bool file_time_open(void)
{
    touched = memfd_create("clock", MFD_CLOEXEC);
    if (touched < 0)
        report("cannot make a file to read the time from: %s", strerror(errno));
    return touched >= 0;
}

struct timespec file_time_now(void)
{
    struct stat info;

    if (is_current)
        return now;
    if (futimens(touched, NULL) == 0 && fstat(touched, &info) == 0)
        now = info.st_mtim;
    else
        clock_gettime(CLOCK_REALTIME_COARSE, &now);
    is_current = true;
    return now;
}

void file_time_advance(void)
{
    is_current = false;
}
