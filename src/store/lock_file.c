#include "store/lock_file.h"

#include "base/clock.h"
#include "base/mounts.h"
#include "base/report.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define PATIENCE_NS (10 * NS_PER_S)
#define RETRY_MS 10

static bool has_source(const struct mount *mount, const void *path)
{
    return strcmp(mount->type, MOUNT_TYPE) == 0 && strcmp(mount->source, path) == 0;
}

/* A daemon's lease makes open() give EWOULDBLOCK, as its lock makes flock(). */
static int try_claim(const char *path, int flags)
{
    int operation = flags & (O_RDWR | O_DIRECTORY) ? LOCK_EX : LOCK_SH;
    int fd = open(path, flags | O_CLOEXEC | O_NONBLOCK);
    struct stat info;

    if (fd < 0)
        return -errno;

    int error = flock(fd, operation | LOCK_NB) != 0 || fstat(fd, &info) != 0 ? -errno
                : info.st_nlink == 0                                         ? -ENOENT
                                                                             : 0;
    if (error)
        close(fd);
    return error ? error : fd;
}

int lock_file(const char *path, int flags)
{
    int64_t deadline = clock_now_ns() + PATIENCE_NS;
    struct mount mount;

    for (;; poll(NULL, 0, RETRY_MS)) {
        int fd = try_claim(path, flags);

        if (fd >= 0 || fd == -ENOENT)
            return fd;
        if (fd != -EWOULDBLOCK)
            report("%s: cannot open it: %s%s", path, strerror(-fd),
                   fd == -EROFS ? "; mount it with -o ro" : "");
        else if (mounts_find(has_source, path, &mount))
            report("%s: already mounted on %s; use that mount, or unmount it", path, mount.point);
        else if (clock_now_ns() > deadline)
            report("%s: in use by another process; is it mounted under another name, or in "
                   "another namespace?",
                   path);
        else
            continue;
        return fd;
    }
}
