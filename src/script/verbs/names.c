/* Verbs on names and directories. */
#include "script/verbs/calls.h"

#include "base/lines.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define GROUP verb_group_names
struct verb_group GROUP = {.title = "Names"};

VERB(put, "PATH DATA", "write_file(%1, %2)", "create or truncate, write it all, and close")
{
    char *data = call_data(&arguments[1]);
    int64_t result = call_write_and_close(creat(TEXT(0), FILE_MODE), data, INT(1));

    free(data);
    return result;
}

VERB(get, "PATH", "read_file(%1)", "open, read the text, and close", .result = RESULT_TEXT,
     .read_only = true)
{
    int fd = open(TEXT(0), O_RDONLY);

    if (fd < 0)
        return -1;

    ssize_t length = read(fd, reply->text, TEXT_SIZE - 1);
    return call_finish(fd, length == TEXT_SIZE - 1 ? call_read_to_end(fd, length) : length);
}

VERB(stat, "PATH nlink|size|mtime|mode", "stat(%1, &st), " STAT_FIELD, "one of a file's attributes",
     .read_only = true)
{
    struct stat info;

    return stat(TEXT(0), &info) != 0 ? -1 : call_stat_field(&info, &arguments[1], reply);
}

VERB(same, "FD PATH", "fstat(%1, &a), stat(%2, &b), a.st_ino == b.st_ino",
     "1 if they are one file, else 0", .read_only = true)
{
    struct stat opened;
    struct stat named;

    if (fstat(INT(0), &opened) != 0 || stat(TEXT(1), &named) != 0)
        return -1;
    return opened.st_dev == named.st_dev && opened.st_ino == named.st_ino;
}

VERB(truncate, "PATH SIZE", "truncate(%1, %2)", "set a file's size")
{
    return truncate(TEXT(0), INT(1));
}

VERB(unlink, "PATH", "unlink(%1)", "remove a name")
{
    return unlink(TEXT(0));
}

VERB(link, "PATH PATH", "link(%1, %2)", "give a file another name", .unsupported = EPERM)
{
    return link(TEXT(0), TEXT(1));
}

/* AT_EMPTY_PATH would need a capability; the way through /proc does not. */
VERB(linkat, "FD PATH", "linkat(..., \"/proc/self/fd/<%1>\", ..., %2, ...)",
     "give an open file a name")
{
    return linkat(AT_FDCWD, text_label("/proc/self/fd/%d", INT(0)).text, AT_FDCWD, TEXT(1),
                  AT_SYMLINK_FOLLOW);
}

VERB(symlink, "PATH PATH", "symlink(%1, %2)", "make the second a symbolic link to the first",
     .unsupported = EPERM)
{
    return symlink(TEXT(0), TEXT(1));
}

VERB(rename, "PATH PATH", "rename(%1, %2)", "move a name, replacing any that is there")
{
    return rename(TEXT(0), TEXT(1));
}

VERB(exchange, "PATH PATH", "renameat2(..., %1, ..., %2, RENAME_EXCHANGE)", "swap two names",
     .unsupported = EINVAL)
{
    return renameat2(AT_FDCWD, TEXT(0), AT_FDCWD, TEXT(1), RENAME_EXCHANGE);
}

VERB(mkdir, "PATH [MODE]", "mkdir(%1, %2{0755})", "make a directory")
{
    return mkdir(TEXT(0), arguments[1].given ? INT(1) : 0755);
}

VERB(rmdir, "PATH", "rmdir(%1)", "remove an empty directory")
{
    return rmdir(TEXT(0));
}

VERB(mkfifo, "PATH [MODE]", "mkfifo(%1, %2{0644})", "make a named pipe", .unsupported = EPERM)
{
    return mkfifo(TEXT(0), arguments[1].given ? INT(1) : FILE_MODE);
}

VERB(chdir, "[PATH]", "chdir(%1{top})", "enter a directory, or go back to the top",
     .may_release = true)
{
    return arguments[0].given ? chdir(TEXT(0)) : fchdir(SUBPROCESS_TOP_FD);
}

VERB(fchdir, "FD", "fchdir(%1)", "enter an open directory", .may_release = true)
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
    struct lines names = {0};

    if (!directory)
        return fd < 0 ? -1 : call_finish(fd, -1);
    rewinddir(directory);
    for (struct dirent *entry; errno = 0, (entry = readdir(directory));)
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            lines_add(&names, "%s", entry->d_name);

    int error = errno;
    if (names.count)
        qsort(names.items, names.count, sizeof(char *), compare_names);
    for (size_t i = 0; i < names.count && !error; i++)
        call_append(reply, " ", names.items[i]);
    lines_clear(&names);
    closedir(directory);
    errno = error;
    return error ? -1 : reply->value;
}

VERB(ls, "[PATH]", "scandir(%1{\".\"}, ...)", "the names in a directory, sorted",
     .result = RESULT_TEXT, .read_only = true)
{
    return list(open(arguments[0].given ? TEXT(0) : ".", O_RDONLY | O_DIRECTORY), reply);
}

VERB(readdir, "FD", "readdir(fdopendir(dup(%1)))", "the names in an open directory, sorted",
     .result = RESULT_TEXT, .read_only = true)
{
    return list(dup(INT(0)), reply);
}
