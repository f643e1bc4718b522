/* Verbs on an open file. */
#include "script/verbs/calls.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/vfs.h>
#include <sys/xattr.h>
#include <unistd.h>

#define GROUP verb_group_files
struct verb_group GROUP = {.title = "Open files"};

#define ATTRIBUTE "user.note"

static size_t length_or_all(const struct argument *length)
{
    return length->given ? (size_t)length->number : TEXT_SIZE - 1;
}

VERB(read, "FD [LENGTH]", "read(%1, buf, %2{255})", "the text at the offset", .result = RESULT_TEXT)
{
    return read(INT(0), reply->text, length_or_all(&arguments[1]));
}

VERB(pread, "FD OFFSET [LENGTH]", "pread(%1, buf, %3{255}, %2)", "the text at OFFSET",
     .result = RESULT_TEXT, .read_only = true)
{
    return pread(INT(0), reply->text, length_or_all(&arguments[2]), INT(1));
}

VERB(readall, "FD", "read(%1, ...) /* to the end */", "read to the end, and count the bytes")
{
    return call_read_to_end(INT(0), 0);
}

VERB(write, "FD DATA", "write(%1, %2)", "write once, at the offset")
{
    char *data = call_data(&arguments[1]);
    ssize_t written = write(INT(0), data, INT(1));

    free(data);
    return written;
}

VERB(pwrite, "FD DATA OFFSET", "pwrite(%1, %2, %3)", "write once, at OFFSET")
{
    char *data = call_data(&arguments[1]);
    ssize_t written = pwrite(INT(0), data, INT(1), INT(2));

    free(data);
    return written;
}

VERB(seek, "FD OFFSET [end]", "lseek(%1, %2, %3{SEEK_SET/SEEK_END})", "move the offset")
{
    return lseek(INT(0), INT(1), INT(2) ? SEEK_END : SEEK_SET);
}

VERB(tell, "FD", "lseek(%1, 0, SEEK_CUR)", "the offset", .read_only = true)
{
    return lseek(INT(0), 0, SEEK_CUR);
}

VERB(seekhole, "FD", "lseek(%1, 0, SEEK_HOLE)", "move to the first hole, or the end")
{
    return lseek(INT(0), 0, SEEK_HOLE);
}

VERB(fsync, "FD", "fsync(%1)", "write the file to storage")
{
    return fsync(INT(0));
}

VERB(fdatasync, "FD", "fdatasync(%1)", "write its data to storage")
{
    return fdatasync(INT(0));
}

VERB(ftruncate, "FD SIZE", "ftruncate(%1, %2)", "set its size")
{
    return ftruncate(INT(0), INT(1));
}

VERB(fallocate, "FD SIZE", "fallocate(%1, 0, 0, %2)", "reserve space for it")
{
    return fallocate(INT(0), 0, 0, INT(1));
}

VERB(fstat, "FD nlink|size|mtime|mode", "fstat(%1, &st), " STAT_FIELD, "one of its attributes",
     .read_only = true)
{
    struct stat info;

    return fstat(INT(0), &info) != 0 ? -1 : call_stat_field(&info, &arguments[1], reply);
}

VERB(fstatfs, "FD", "fstatfs(%1, &fs)", "ask about its filesystem", .read_only = true)
{
    struct statfs info;

    return fstatfs(INT(0), &info);
}

VERB(fchmod, "FD MODE", "fchmod(%1, %2)", "set its permissions")
{
    return fchmod(INT(0), INT(1));
}

VERB(fchown, "FD", "fchown(%1, geteuid(), getegid())", "give it to oneself")
{
    return fchown(INT(0), geteuid(), getegid());
}

VERB(futimens, "FD NUMBER", "futimens(%1, {{%2}, {%2}})", "set its times, in seconds since 1970")
{
    const struct timespec times[2] = {{.tv_sec = INT(1)}, {.tv_sec = INT(1)}};

    return futimens(INT(0), times);
}

VERB(fsetxattr, "FD TEXT", "fsetxattr(%1, \"user.note\", %2, ...)", "set the attribute user.note")
{
    return fsetxattr(INT(0), ATTRIBUTE, TEXT(1), INT(1), 0);
}

VERB(fgetxattr, "FD", "fgetxattr(%1, \"user.note\", buf, 255)", "the text of user.note",
     .result = RESULT_TEXT, .read_only = true)
{
    return fgetxattr(INT(0), ATTRIBUTE, reply->text, TEXT_SIZE - 1);
}

/* A security module's own attributes are left out. */
VERB(flistxattr, "FD", "flistxattr(%1, buf, sizeof buf)", "the names of its user attributes",
     .result = RESULT_TEXT, .read_only = true)
{
    char names[4096] = "";
    ssize_t length = flistxattr(INT(0), names, sizeof(names) - 1);

    for (ssize_t i = 0; i < length; i += (ssize_t)strlen(names + i) + 1)
        if (strncmp(names + i, "user.", strlen("user.")) == 0)
            call_append(reply, " ", names + i);
    return length < 0 ? -1 : reply->value;
}

VERB(fremovexattr, "FD", "fremovexattr(%1, \"user.note\")", "remove user.note")
{
    return fremovexattr(INT(0), ATTRIBUTE);
}

VERB(copy, "FD FD SIZE", "copy_file_range(%1, NULL, %2, NULL, %3, 0)",
     "copy from the first to the second")
{
    return copy_file_range(INT(0), NULL, INT(1), NULL, INT(2), 0);
}

VERB(sendfile, "FD FD SIZE", "sendfile(%1, %2, NULL, %3)", "copy to the first from the second")
{
    return sendfile(INT(0), INT(1), NULL, INT(2));
}
