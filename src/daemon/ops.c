#include "daemon/ops.h"

#include "core/space.h"
#include "daemon/request.h"

#include <sys/param.h>
#include <sys/statvfs.h>

/*
 * Whatever is not named here is declined, so a newer libfuse turns nothing on. Declined on purpose:
 *
 *   ASYNC_DIO         the kernel turns a direct write that partly fits into EIO
 *   ATOMIC_O_TRUNC    without it a truncation is always a setattr
 *   OVER_IO_URING     it serves from a thread for each processor, and events need a single order
 *   PASSTHROUGH       reads and writes would not reach us
 *   NO_OPEN_SUPPORT, NO_OPENDIR_SUPPORT    opens are what we count
 *   EXPORT_SUPPORT    an NFS server would open and close files on behalf of nobody
 *   SPLICE_*          the data is in memory, and a parked request must be a copy
 *   READDIRPLUS       the kernel keeps every name that it has made or looked up
 *   POSIX_ACL, DONT_MASK, SECURITY_CTX, ALLOW_IDMAP, IOCTL_DIR    we have none of what they serve
 */
static uint64_t capabilities(void)
{
    uint64_t wanted = FUSE_CAP_ASYNC_READ | FUSE_CAP_POSIX_LOCKS | FUSE_CAP_FLOCK_LOCKS;

    /* Nothing changes behind the kernel's back, so it asks before each read only to be seen. */
    if (mount_options.trace_reads)
        wanted |= FUSE_CAP_AUTO_INVAL_DATA;
    /* A link that the kernel reads from its cache would keep its access time. */
    if (!moves_access_times())
        wanted |= FUSE_CAP_CACHE_SYMLINKS;
    if (mount_options.writeback_cache)
        wanted |= FUSE_CAP_WRITEBACK_CACHE;
    return wanted;
}

/* For the two versions of HANDLE_KILLPRIV, see set_id.c. */
uint32_t ops_init_flags(void)
{
    return FUSE_PARALLEL_DIROPS | FUSE_HANDLE_KILLPRIV_V2 |
           (mount_options.checks_permissions ? 0 : FUSE_HANDLE_KILLPRIV);
}

static void op_init(void *unused, struct fuse_conn_info *connection)
{
    (void)unused;
    connection->max_write = MIN(connection->max_write, REQUEST_IO_MAX);
    connection->max_read = mount_options.max_read;
    /* Releases are background requests. Those held back by this limit would hold up others. */
    connection->max_background = UINT16_MAX;
    compat_want_only(connection, capabilities());
}

static void op_statfs(fuse_req_t request, fuse_ino_t node)
{
    (void)node;
    if (request_settle(request))
        return;

    uint64_t blocks = space_free_blocks(&mounted);
    uint64_t inodes = room_under(mounted.limit.inodes, mounted.used.inodes);
    struct statvfs info = {
        .f_bsize = BLOCK_BYTES,
        .f_frsize = BLOCK_BYTES,
        .f_blocks = mounted.used.blocks + blocks,
        .f_bfree = blocks,
        .f_bavail = blocks,
        .f_files = mounted.used.inodes + inodes,
        .f_ffree = inodes,
        .f_namemax = NAME_BYTES_MAX,
    };
    fuse_reply_statfs(request, &info);
}

void ops_fill(struct fuse_lowlevel_ops *ops)
{
    ops->init = op_init;
    ops->statfs = op_statfs;
    ops_fill_names(ops);
    ops_fill_attributes(ops);
    ops_fill_handles(ops);
    ops_fill_data(ops);
    ops_fill_locks(ops);
}
