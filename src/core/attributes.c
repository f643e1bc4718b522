#include "core/attributes.h"

#include "core/changes.h"
#include "core/directory.h"

#include <time.h>

#define DAY_S (24 * 60 * 60)
#define SECTOR_BYTES 512
#define ENTRY_BYTES 20 /* a directory's size is a convention; this is tmpfs's */

uint32_t attributes_nlink(const struct inode *inode)
{
    if (S_ISDIR(inode->mode) && inode->links > 0)
        return 2 + inode->directory->subdirectories;
    return inode->links;
}

void attributes_get(const struct inode *inode, struct stat *info)
{
    *info = (struct stat){
        .st_ino = inode->ino,
        .st_mode = inode->mode,
        .st_nlink = attributes_nlink(inode),
        .st_uid = inode->uid,
        .st_gid = inode->gid,
        .st_size = inode->size,
        .st_blksize = BLOCK_BYTES,
        .st_blocks = (blkcnt_t)(inode->blocks * (BLOCK_BYTES / SECTOR_BYTES)),
        .st_atim = inode->atime,
        .st_mtim = inode->mtime,
        .st_ctim = inode->ctime,
    };
    if (S_ISDIR(inode->mode))
        info->st_size = (off_t)(2 + directory_count(inode)) * ENTRY_BYTES;
    if (S_ISCHR(inode->mode) || S_ISBLK(inode->mode))
        info->st_rdev = inode->device;
}

void attributes_touch(struct fs *fs, struct inode *inode, enum touch times)
{
    struct timespec now = fs->host.now();

    if (times & TOUCH_ATIME)
        inode->atime = now;
    if (times & TOUCH_MTIME)
        inode->mtime = now;
    if (times & TOUCH_CTIME)
        inode->ctime = now;
    changes_note_inode(fs, inode, CHANGED_INODE);
}

static bool is_after(struct timespec a, struct timespec b)
{
    return a.tv_sec != b.tv_sec ? a.tv_sec > b.tv_sec : a.tv_nsec > b.tv_nsec;
}

void attributes_accessed(struct fs *fs, struct inode *inode)
{
    if (!is_after(inode->atime, inode->mtime) || !is_after(inode->atime, inode->ctime) ||
        inode->atime.tv_sec < time(NULL) - DAY_S)
        attributes_touch(fs, inode, TOUCH_ATIME);
}
