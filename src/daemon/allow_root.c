/*
 * The kernel knows only allow_other, and would answer anyone from its caches. So the attributes of
 * the root are never cached: every path into the mount asks for them, and is refused here.
 *
 * libfuse has such a check, but it also refuses a flush. A process that had dropped root would get
 * an error from close(), and keep its locks for ever.
 */
#include "daemon/allow_root.h"
#include "daemon/mounted.h"

/* A descriptor works for whoever has it. */
static bool needs_only_a_descriptor(const struct fuse_in_header *request)
{
    switch (request->opcode) {
    case FUSE_READ:
    case FUSE_WRITE:
    case FUSE_READDIR:
    case FUSE_LSEEK:
    case FUSE_FALLOCATE:
    case FUSE_COPY_FILE_RANGE:
    case FUSE_POLL:
    case FUSE_IOCTL:
    case FUSE_GETLK:
    case FUSE_SETLK:
    case FUSE_SETLKW:
    case FUSE_FSYNC:
    case FUSE_FSYNCDIR:
    case FUSE_FLUSH:
    case FUSE_RELEASE:
    case FUSE_RELEASEDIR:
        return true;
    case FUSE_GETATTR:
    case FUSE_SETATTR:
    case FUSE_GETXATTR:
    case FUSE_STATFS:
        return S_ISREG(inode_of(request->nodeid)->mode) && inode_of(request->nodeid)->opens > 0;
    default:
        return false;
    }
}

/* What the kernel sends on its own account has uid 0. */
bool allow_root_refuses(const struct fuse_in_header *request)
{
    return mount_options.allow_root && request->uid != 0 && request->uid != mount_entry.owner &&
           !needs_only_a_descriptor(request);
}
