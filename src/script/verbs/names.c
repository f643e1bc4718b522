/* Calls on names and directories. */
#include "script/verbs/calls.h"

#include "base/memory.h"
#include "script/run/subprocess.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

CALL(call_put)
{
    char *data = call_data(&arguments[1]);
    int64_t result = call_write_and_close(creat(TEXT(0), FILE_MODE), data, INT(1));

    free(data);
    return result;
}

CALL(call_get)
{
    int fd = open(TEXT(0), O_RDONLY);

    return fd < 0 ? -1 : call_finish(fd, read(fd, reply->text, TEXT_SIZE - 1));
}

CALL(call_stat)
{
    struct stat info;

    return stat(TEXT(0), &info) != 0 ? -1 : call_stat_field(&info, &arguments[1], reply);
}

CALL(call_same)
{
    struct stat opened;
    struct stat named;

    if (fstat(INT(0), &opened) != 0 || stat(TEXT(1), &named) != 0)
        return -1;
    return opened.st_dev == named.st_dev && opened.st_ino == named.st_ino;
}

CALL(call_truncate)
{
    return truncate(TEXT(0), INT(1));
}

CALL(call_unlink)
{
    return unlink(TEXT(0));
}

CALL(call_link)
{
    return link(TEXT(0), TEXT(1));
}

/* AT_EMPTY_PATH would need a capability; the way through /proc does not. */
CALL(call_linkat)
{
    char path[64];

    snprintf(path, sizeof(path), "/proc/self/fd/%d", INT(0));
    return linkat(AT_FDCWD, path, AT_FDCWD, TEXT(1), AT_SYMLINK_FOLLOW);
}

CALL(call_symlink)
{
    return symlink(TEXT(0), TEXT(1));
}

CALL(call_rename)
{
    return rename(TEXT(0), TEXT(1));
}

CALL(call_mkdir)
{
    return mkdir(TEXT(0), 0755);
}

CALL(call_rmdir)
{
    return rmdir(TEXT(0));
}

CALL(call_mkfifo)
{
    return mkfifo(TEXT(0), FILE_MODE);
}

CALL(call_chdir)
{
    return arguments[0].given ? chdir(TEXT(0)) : fchdir(SUBPROCESS_TOP_FD);
}

CALL(call_fchdir)
{
    return fchdir(INT(0));
}

static int compare_names(const void *one, const void *other)
{
    return strcmp(*(char *const *)one, *(char *const *)other);
}

/* Lists the directory from its start, and closes the descriptor. */
static int64_t list(int fd, struct reply *reply)
{
    DIR *directory = fd < 0 ? NULL : fdopendir(fd);
    char **names = NULL;
    size_t count = 0;

    if (!directory)
        return fd < 0 ? -1 : call_finish(fd, -1);
    rewinddir(directory);
    for (struct dirent *entry; errno = 0, (entry = readdir(directory));) {
        if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
            continue;
        names = must(reallocarray(names, count + 1, sizeof(*names)));
        names[count++] = must(strdup(entry->d_name));
    }

    int error = errno;
    if (count)
        qsort(names, count, sizeof(*names), compare_names);
    for (size_t i = 0; i < count; i++) {
        if (!error)
            call_append(reply, " ", names[i]);
        free(names[i]);
    }
    free(names);
    closedir(directory);
    errno = error;
    return error ? -1 : (int64_t)strlen(reply->text);
}

CALL(call_ls)
{
    return list(open(arguments[0].given ? TEXT(0) : ".", O_RDONLY | O_DIRECTORY), reply);
}

CALL(call_readdir)
{
    return list(dup(INT(0)), reply);
}
