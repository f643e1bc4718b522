#include "store/btrfs.h"

#include <linux/fs.h>
#include <linux/magic.h>
#include <stdint.h>
#include <sys/ioctl.h>
#include <sys/vfs.h>
#include <unistd.h>

bool btrfs_holds(int fd)
{
    struct statfs host;

    return fstatfs(fd, &host) == 0 && (uint32_t)host.f_type == BTRFS_SUPER_MAGIC;
}

void btrfs_count_freed(int fd)
{
    if (btrfs_holds(fd))
        syncfs(fd);
}

static int flags_of(int fd)
{
    int flags = 0;

    return ioctl(fd, FS_IOC_GETFLAGS, &flags) == 0 ? flags : 0;
}

/* The flag is refused beside either of those for compression. */
void btrfs_avoid_copying(int fd)
{
    if (!btrfs_holds(fd))
        return;

    int flags = (flags_of(fd) & ~(FS_COMPR_FL | FS_NOCOMP_FL)) | FS_NOCOW_FL;
    ioctl(fd, FS_IOC_SETFLAGS, &flags);
}

bool btrfs_copies(int fd)
{
    return btrfs_holds(fd) && !(flags_of(fd) & FS_NOCOW_FL);
}
