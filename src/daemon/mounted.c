#include "daemon/mounted.h"

struct mount mount_entry;
struct fs mounted;
struct options mount_options;

struct inode *inode_of(fuse_ino_t node)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    return node == FUSE_ROOT_ID ? mounted.root : (struct inode *)(uintptr_t)node;
}

struct handle *handle_of(const struct fuse_file_info *file)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    return (struct handle *)(uintptr_t)file->fh;
}
fuse_ino_t node_of(const struct inode *inode)
{
    return inode == mounted.root ? FUSE_ROOT_ID : (uintptr_t)inode;
}
