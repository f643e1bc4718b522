/* Verbs that start, change and end a process, and its signals. */
#include "script/verbs/calls.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define GROUP verb_group_processes
struct verb_group GROUP = {.title = "Processes"};

#define OWN_PROGRAM "/proc/self/exe"

static volatile sig_atomic_t caught[SIGSYS + 1];

/* SUBPROCESS_CONTROL_FD can lie above a limit that the script has set with nofile. */
static void take_requests_from(int fd)
{
    struct rlimit limit = {0};

    getrlimit(RLIMIT_NOFILE, &limit);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max});
    dup2(fd, SUBPROCESS_CONTROL_FD);
    setrlimit(RLIMIT_NOFILE, &limit);
}

/* The child takes its requests on the descriptor that came with this one. */
VERB(fork, "CHILD", "%1 = fork()", "start a copy that has the same names", .role = ROLE_FORK,
     .result = RESULT_VARIES)
{
    errno = EMFILE;
    pid_t child = call_passed_fd < 0 ? -1 : fork();

    if (child == 0) {
        take_requests_from(call_passed_fd);
        prctl(PR_SET_NAME, TEXT(0));
    }
    return child;
}

/*
 * The runner reads how a process ended from its zombie, so a child that has been waited for is
 * reaped only when it would be in the way: at the next wait, or before exec forgets it.
 */
static pid_t waited_for;

static void reap(void)
{
    if (waited_for)
        waitpid(waited_for, NULL, WNOHANG);
    waited_for = 0;
}

static int64_t wait_for(idtype_t which, int pid)
{
    siginfo_t info;

    reap();
    if (waitid(which, pid, &info, WEXITED | WNOWAIT) != 0)
        return -1;
    return waited_for = info.si_pid;
}

VERB(wait, "", "wait(NULL)", "wait for a child to end", .result = RESULT_VARIES)
{
    return wait_for(P_ALL, 0);
}

VERB(waitpid, "PROCESS", "waitpid(%1, NULL, 0)", "wait for that child to end",
     .result = RESULT_VARIES)
{
    return wait_for(P_PID, INT(0));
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
VERB(exec, "[PATH]", "execv(%1{\"/proc/self/exe\"}, argv)",
     "run lastclose anew, or a copy from install", .role = ROLE_EXEC, .result = RESULT_VARIES,
     .may_release = true, .unsupported = EACCES /* mounted noexec */)
{
    const char *path = arguments[0].given ? TEXT(0) : OWN_PROGRAM;
    char name[16] = "";
    const char *argv[] = {"lastclose", SUBPROCESS_COMMAND, SUBPROCESS_OPTION, name, NULL};
    struct stat info;

    if (arguments[0].given && stat(path, &info) == 0 && S_ISREG(info.st_mode) &&
        (info.st_mode & 0111) && !is_own_program(path)) {
        call_append(reply, "", "lastclose runs only a copy of itself, made by install");
        errno = EPERM;
        return -1;
    }
    reap();
    prctl(PR_GET_NAME, name);
    return execv(path, (char **)argv);
}

VERB(install, "PATH", "copy_file(\"/proc/self/exe\", %1)",
     "copy lastclose there, as a program to exec",
     .bytes = 16 << 20 /* more than any build of lastclose */)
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
VERB(exit, "", "exit(0)", "end the process", .role = ROLE_EXIT, .result = RESULT_VARIES,
     .may_release = true)
{
    fflush(NULL);
    _exit(0);
}

static void note_signal(int signal)
{
    caught[signal] = 1;
}

VERB(catch, "SIGNAL", "sigaction(%1, {handler}, NULL)", "catch a signal, without SA_RESTART",
     .role = ROLE_CATCH)
{
    return sigaction(INT(0), &(struct sigaction){.sa_handler = note_signal}, NULL);
}

VERB(signals, "", "/* the signals that handler() saw */", "the signals caught since the last look",
     .result = RESULT_TEXT)
{
    for (int signal = 1; signal <= SIGSYS; signal++) {
        if (caught[signal]) {
            caught[signal] = 0;
            call_append(reply, " ", text_signal(signal).text);
        }
    }
    return reply->value;
}

VERB_ROW(await, "await", "", "", "the result of a call that blocked, or ended in &",
         .role = ROLE_AWAIT);
