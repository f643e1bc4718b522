#include "snapshot/reference.h"

#include "base/bounded.h"

#include <errno.h>
#include <fcntl.h>
#include <stddef.h>
#include <string.h>
#include <sys/param.h>
#include <sys/sysmacros.h>

#define DELETED " (deleted)"

struct reference reference_new(enum holder_kind kind)
{
    return (struct reference){.holder.kind = kind,
                              .mode = S_IFREG,
                              .nlink = NUMBER_UNKNOWN,
                              .size = NUMBER_UNKNOWN,
                              .bytes = NUMBER_UNKNOWN};
}

/* Another user's FUSE mount tells even root no more than its device, and that only if asked
 * nothing. */
bool reference_examine(struct reference *reference, int directory, const char *path)
{
    int flags = AT_STATX_DONT_SYNC | AT_EMPTY_PATH;
    struct statx info;

    bounded_progress();
    if (statx(directory, path, flags, STATX_BASIC_STATS | STATX_BTIME, &info) != 0 &&
        (errno != EACCES || statx(directory, path, flags, 0, &info) != 0))
        return false;
    reference->holder.inode =
        (struct inode_key){makedev(info.stx_dev_major, info.stx_dev_minor), info.stx_ino};
    reference->mount_id = info.stx_mask & STATX_MNT_ID ? (int)info.stx_mnt_id : 0;
    reference->examined = info.stx_mask & STATX_NLINK;
    if (!reference->examined)
        return true;
    reference->mode = info.stx_mode;
    reference->special = makedev(info.stx_rdev_major, info.stx_rdev_minor);
    reference->nlink = info.stx_nlink;
    reference->size = (int64_t)info.stx_size;
    reference->bytes = (int64_t)info.stx_blocks * S_BLKSIZE;
    reference->born = info.stx_btime;
    reference->changed = info.stx_ctime;
    return true;
}

bool path_is_marked_deleted(const char *path)
{
    return strlen(path) > strlen(DELETED) &&
           strcmp(path + strlen(path) - strlen(DELETED), DELETED) == 0;
}

void reference_write(FILE *out, const struct reference *reference, const char *path,
                     const char *lock_lines)
{
    static const char zeros[2 * sizeof(size_t)];
    struct reference head = *reference;
    size_t length =
        strlen(path) - (head.deleted && path_is_marked_deleted(path) ? strlen(DELETED) : 0);
    size_t size = offsetof(struct reference, path) + length + 1 + strlen(lock_lines);

    head.record_size = roundup(size + 1, _Alignof(struct reference));
    fwrite(&head, offsetof(struct reference, path), 1, out);
    fwrite(path, 1, length, out);
    fputc('\0', out);
    fputs(lock_lines, out);
    fwrite(zeros, 1, head.record_size - size, out);
}

const char *reference_lock_lines(const struct reference *reference)
{
    return reference->path + strlen(reference->path) + 1;
}
