#include "daemon/reply.h"

#include "core/attributes.h"
#include "core/data.h"
#include "daemon/dirty_pages.h"
#include "daemon/request.h"

#include <errno.h>

static _Alignas(uint64_t) char space[DATA_SCRATCH_BYTES(REQUEST_IO_MAX)];

bool may_hide_all_its_data(const struct inode *inode)
{
    return inode->blocks == 0 && dirty_pages_possible_in_holes(inode);
}

double attributes_for_kernel(const struct inode *inode, struct stat *info)
{
    bool doubtful = may_hide_all_its_data(inode);

    attributes_get(inode, info);
    if (doubtful && !dirty_pages_fetched())
        info->st_blocks = BLOCK_BYTES / S_BLKSIZE;
    /* Under writeback_cache, attributes that are not kept would be asked for at each write. */
    if (mount_options.trace_reads || inode->hidden_names ||
        (doubtful && !mount_options.writeback_cache))
        return 0;
    return mount_options.allow_root && inode == mounted.root ? 0 : CACHE_SECONDS;
}

struct fuse_entry_param entry_for(const struct inode *inode)
{
    struct fuse_entry_param entry = {
        .ino = (uintptr_t)inode,
        .generation = inode->ino,
        .entry_timeout = CACHE_SECONDS,
    };

    entry.attr_timeout = attributes_for_kernel(inode, &entry.attr);
    return entry;
}

void reply_status(fuse_req_t request, int error)
{
    bool release_may_cure = error == -ENOSPC || error == -ENOMEM || error == -ENFILE ||
                            error == -ENOLCK ||
                            (mounted.hidden_names && (error == -EBUSY || error == -ENOTEMPTY));

    if (!release_may_cure || !request_settle(request))
        fuse_reply_err(request, -error);
}

bool moves_access_times(void)
{
    return !mount_options.no_atime && !mount_options.read_only;
}

void note_access(struct inode *inode)
{
    if (moves_access_times())
        attributes_accessed(&mounted, inode);
}

char *reply_space(void)
{
    return space;
}
