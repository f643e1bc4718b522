/* Calls on a descriptor. */
#include "script/verbs/calls.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <sys/xattr.h>
#include <unistd.h>

#define ATTRIBUTE "user.note"

CALL(call_open)
{
    return open(TEXT(0), INT(1), FILE_MODE);
}

CALL(call_openat)
{
    return openat(INT(0), TEXT(1), INT(2), FILE_MODE);
}

CALL(call_reopen)
{
    char path[64];

    snprintf(path, sizeof(path), "/proc/%d/fd/%d", INT(0), INT(1));
    return open(path, INT(2), FILE_MODE);
}

CALL(call_close)
{
    return close(INT(0));
}

CALL(call_dup)
{
    return dup(INT(0));
}

CALL(call_dup2)
{
    return dup2(INT(0), INT(1));
}

CALL(call_cloexec)
{
    return fcntl(INT(0), F_SETFD, FD_CLOEXEC);
}

static size_t length_or_all(const struct argument *length)
{
    return length->given ? (size_t)length->number : TEXT_SIZE - 1;
}

CALL(call_read)
{
    return read(INT(0), reply->text, length_or_all(&arguments[1]));
}

CALL(call_pread)
{
    return pread(INT(0), reply->text, length_or_all(&arguments[2]), INT(1));
}

CALL(call_readall)
{
    char buffer[65536];
    int64_t total = 0;
    ssize_t length;

    while ((length = read(INT(0), buffer, sizeof(buffer))) > 0)
        total += length;
    return length < 0 ? -1 : total;
}

CALL(call_write)
{
    char *data = call_data(&arguments[1]);
    ssize_t written = write(INT(0), data, INT(1));

    free(data);
    return written;
}

CALL(call_pwrite)
{
    char *data = call_data(&arguments[1]);
    ssize_t written = pwrite(INT(0), data, INT(1), INT(2));

    free(data);
    return written;
}

CALL(call_seek)
{
    return lseek(INT(0), INT(1), INT(2) ? SEEK_END : SEEK_SET);
}

CALL(call_tell)
{
    return lseek(INT(0), 0, SEEK_CUR);
}

CALL(call_seekhole)
{
    return lseek(INT(0), 0, SEEK_HOLE);
}

CALL(call_fsync)
{
    return fsync(INT(0));
}

CALL(call_fdatasync)
{
    return fdatasync(INT(0));
}

CALL(call_ftruncate)
{
    return ftruncate(INT(0), INT(1));
}

CALL(call_fallocate)
{
    return fallocate(INT(0), 0, 0, INT(1));
}

CALL(call_fstat)
{
    struct stat info;

    return fstat(INT(0), &info) != 0 ? -1 : call_stat_field(&info, &arguments[1], reply);
}

CALL(call_fstatfs)
{
    struct statfs info;

    return fstatfs(INT(0), &info);
}

CALL(call_fchmod)
{
    return fchmod(INT(0), INT(1));
}

CALL(call_fchown)
{
    return fchown(INT(0), geteuid(), getegid());
}

CALL(call_futimens)
{
    const struct timespec times[2] = {{.tv_sec = INT(1)}, {.tv_sec = INT(1)}};

    return futimens(INT(0), times);
}

CALL(call_fsetxattr)
{
    return fsetxattr(INT(0), ATTRIBUTE, TEXT(1), INT(1), 0);
}

CALL(call_fgetxattr)
{
    return fgetxattr(INT(0), ATTRIBUTE, reply->text, TEXT_SIZE - 1);
}

/* A security module's own attributes are left out. */
CALL(call_flistxattr)
{
    char names[4096] = "";
    ssize_t length = flistxattr(INT(0), names, sizeof(names) - 1);

    for (ssize_t i = 0; i < length; i += (ssize_t)strlen(names + i) + 1)
        if (strncmp(names + i, "user.", strlen("user.")) == 0)
            call_append(reply, " ", names + i);
    return length < 0 ? -1 : (int64_t)strlen(reply->text);
}

CALL(call_fremovexattr)
{
    return fremovexattr(INT(0), ATTRIBUTE);
}

CALL(call_copy)
{
    return copy_file_range(INT(0), NULL, INT(1), NULL, INT(2), 0);
}

CALL(call_sendfile)
{
    return sendfile(INT(0), INT(1), NULL, INT(2));
}

static int set_lock(const struct argument *arguments, int command)
{
    static const short types[] = {F_RDLCK, F_WRLCK, F_UNLCK};
    struct flock lock = {
        .l_type = types[INT(1)], .l_whence = SEEK_SET, .l_start = INT(3), .l_len = INT(4)};

    return fcntl(INT(0), command, &lock);
}

CALL(call_lock)
{
    return set_lock(arguments, INT(2) ? F_SETLKW : F_SETLK);
}

CALL(call_ofdlock)
{
    return set_lock(arguments, INT(2) ? F_OFD_SETLKW : F_OFD_SETLK);
}

CALL(call_getlk)
{
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET};

    if (fcntl(INT(0), F_GETLK, &lock) != 0)
        return -1;
    if (lock.l_type == F_UNLCK)
        return call_append(reply, "", "F_UNLCK");
    return call_append(reply, "", lock.l_type == F_RDLCK ? "F_RDLCK" : "F_WRLCK");
}

CALL(call_flock)
{
    static const int operations[] = {LOCK_SH, LOCK_EX, LOCK_UN};

    return flock(INT(0), operations[INT(1)] | (INT(2) ? 0 : LOCK_NB));
}
