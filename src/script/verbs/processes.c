/* Calls that start, change and end a process, and its signals. */
#include "script/verbs/calls.h"

#include "script/run/subprocess.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define OWN_PROGRAM "/proc/self/exe"

static volatile sig_atomic_t caught[SIGSYS + 1];

CALL(call_fork)
{
    pid_t child = fork();

    if (child == 0)
        subprocess_become_child(TEXT(0));
    return child;
}

/* The whole of a file, mapped; or NULL. */
static char *map_file(const char *path, size_t *size)
{
    int fd = open(path, O_RDONLY | O_NONBLOCK);
    struct stat info;

    if (fd < 0)
        return NULL;
    *size = fstat(fd, &info) == 0 ? (size_t)info.st_size : 0;

    char *bytes = mmap(NULL, *size, PROT_READ, MAP_PRIVATE, fd, 0);
    call_finish(fd, 0);
    return bytes == MAP_FAILED ? NULL : bytes;
}

static bool is_own_program(const char *path)
{
    size_t own_size = 0;
    size_t size = 0;
    char *own = map_file(OWN_PROGRAM, &own_size);
    char *other = map_file(path, &size);
    bool same = own && other && size == own_size && memcmp(own, other, size) == 0;

    if (own)
        munmap(own, own_size);
    if (other)
        munmap(other, size);
    return same;
}

/*
 * A script can write any bytes to a file, so it may run only a true copy of this program. A file
 * that the kernel will refuse anyway is left for the kernel to refuse.
 */
CALL(call_exec)
{
    const char *path = arguments[0].given ? TEXT(0) : OWN_PROGRAM;
    const char *argv[] = {"lastclose", SUBPROCESS_COMMAND, SUBPROCESS_OPTION, subprocess_name(),
                          NULL};
    struct stat info;

    if (arguments[0].given && stat(path, &info) == 0 && S_ISREG(info.st_mode) &&
        (info.st_mode & 0111) && !is_own_program(path)) {
        call_append(reply, "", "lastclose runs only a copy of itself, made by install");
        errno = EPERM;
        return -1;
    }
    return execv(path, (char **)argv);
}

CALL(call_install)
{
    size_t size;
    char *program = map_file(OWN_PROGRAM, &size);

    if (!program)
        return -1;

    int64_t result = call_write_and_close(creat(TEXT(0), 0755), program, size);
    munmap(program, size);
    return result;
}

/* What exit() does for a script's streams, without the exit handlers that it inherited. */
CALL(call_exit)
{
    fflush(NULL);
    _exit(0);
}

static void note_signal(int signal)
{
    caught[signal] = 1;
}

CALL(call_catch)
{
    return sigaction(INT(0), &(struct sigaction){.sa_handler = note_signal}, NULL);
}

CALL(call_signals)
{
    for (int signal = 1; signal <= SIGSYS; signal++) {
        if (caught[signal]) {
            caught[signal] = 0;
            call_append(reply, " ", signal_name(signal).text);
        }
    }
    return (int64_t)strlen(reply->text);
}
