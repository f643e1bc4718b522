#include "client/unmount.h"

#include "base/report.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/wait.h>
#include <unistd.h>

static _Noreturn void run_fusermount(const char *point, bool lazy, int errors)
{
    dup2(errors, STDERR_FILENO);
    execlp("fusermount3", "fusermount3", lazy ? "-uz" : "-u", "--", point, (char *)NULL);
    dprintf(STDERR_FILENO, "cannot run fusermount3, from the package fuse3: %s", strerror(errno));
    _exit(127);
}

static bool ends_with(const char *text, const char *end)
{
    return strlen(text) >= strlen(end) && strcmp(text + strlen(text) - strlen(end), end) == 0;
}

/* It gives the cause only in words, and those always in English. */
static int ask_fusermount(const char *point, bool lazy, char *reason, size_t size)
{
    size_t length = 0;
    int status = -1;
    int ends[2];

    if (pipe2(ends, O_CLOEXEC) != 0)
        return errno;

    sighandler_t before = signal(SIGCHLD, SIG_DFL);
    pid_t child = fork();
    int error = errno;
    if (child == 0)
        run_fusermount(point, lazy, ends[1]);
    close(ends[1]);
    for (ssize_t got; (got = read(ends[0], reason + length, size - 1 - length)) > 0;)
        length += got;
    close(ends[0]);
    reason[length - (length > 0 && reason[length - 1] == '\n')] = '\0';
    if (child > 0)
        (void)TEMP_FAILURE_RETRY(waitpid(child, &status, 0));
    signal(SIGCHLD, before);
    if (child < 0)
        return error;
    return status == 0 ? 0 : ends_with(reason, strerror(EBUSY)) ? EBUSY : EPERM;
}

bool unmount_point(const char *point, bool lazy)
{
    int error = umount2(point, UMOUNT_NOFOLLOW | (lazy ? MNT_DETACH : 0)) == 0 ? 0 : errno;
    char reason[512] = "";

    if (error == EPERM)
        error = ask_fusermount(point, lazy, reason, sizeof(reason));
    if (error == EBUSY)
        report("%s is busy, and stays mounted", point);
    else if (error)
        report("cannot unmount %s: %s", point, *reason ? reason : strerror(error));
    errno = error;
    return !error;
}
