/* Our side of a subprocess. */
#include "script/run/subprocess.h"

#include "base/process.h"
#include "script/verbs/calls.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/*
 * PR_SET_PDEATHSIG follows the parent, and a forked subprocess must outlive its parent but not us.
 * So we hold both ends of a pipe, and have the kernel send SIGKILL when either is closed.
 */
static bool kill_with_us(struct subprocess *subprocess)
{
    if (pipe2(subprocess->kill_pipe, O_CLOEXEC) != 0)
        return false;
    for (size_t i = 0; i < 2; i++) {
        fcntl(subprocess->kill_pipe[i], F_SETOWN, subprocess->pid);
        fcntl(subprocess->kill_pipe[i], F_SETSIG, SIGKILL);
        fcntl(subprocess->kill_pipe[i], F_SETFL, O_ASYNC);
    }
    return true;
}

bool subprocess_adopt(struct subprocess *subprocess, pid_t pid, int control, bool outlives_us)
{
    *subprocess =
        (struct subprocess){.pid = pid, .control = control, .kill_pipe = {-1, -1}, .busy = true};
    subprocess->pidfd = (int)syscall(SYS_pidfd_open, pid, 0);
    if (subprocess->pidfd >= 0 && (outlives_us || kill_with_us(subprocess)))
        return true;

    int error = errno;
    kill(pid, SIGKILL);
    subprocess_reap(subprocess);
    errno = error;
    return false;
}

bool subprocess_start(struct subprocess *subprocess, const char *name, const char *directory,
                      bool outlives_us)
{
    int sockets[2];

    /* When a subprocess ends before its children, they become ours to reap. */
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    signal(SIGCHLD, SIG_DFL);
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, sockets) != 0)
        return false;
    fflush(NULL);

    pid_t pid = fork();
    if (pid == 0)
        subprocess_main(name, directory, sockets[1]);
    call_finish(sockets[1], 0);
    if (pid < 0)
        return call_finish(sockets[0], false);
    return subprocess_adopt(subprocess, pid, sockets[0], outlives_us);
}

void subprocess_send(struct subprocess *subprocess, const struct verb *verb,
                     struct request *request, int fd)
{
    snprintf(request->verb, sizeof(request->verb), "%s", verb->name);
    /* This fails only if the subprocess has ended, which subprocess_receive() will tell. */
    message_send(subprocess->control, request, sizeof(*request), fd);
    subprocess->loops = verb->loops;
    subprocess->busy = true;
}

bool subprocess_await_end(struct subprocess *subprocess, int timeout_ms)
{
    struct pollfd end = {.fd = subprocess->pidfd, .events = POLLIN};

    if (!subprocess->ended)
        subprocess->ended = TEMP_FAILURE_RETRY(poll(&end, 1, timeout_ms)) > 0;
    return subprocess->ended;
}

bool subprocess_receive(struct subprocess *subprocess, struct reply *reply, int timeout_ms)
{
    struct pollfd input = {.fd = subprocess->control, .events = POLLIN};

    if (poll(&input, 1, timeout_ms) <= 0)
        return false;
    if (recv(subprocess->control, reply, sizeof(*reply), MSG_DONTWAIT) != sizeof(*reply)) {
        /* It has hung up, but exit has other files to close before it is over. */
        if (!subprocess_await_end(subprocess, timeout_ms))
            return false;

        /* A forked subprocess is not our child to wait for. */
        int status = process_exit_status(subprocess->pid);
        *reply = WIFSIGNALED(status) ? (struct reply){REPLY_KILLED, .value = WTERMSIG(status)}
                                     : (struct reply){REPLY_EXITED, .value = WEXITSTATUS(status)};
    }
    subprocess->busy = false;
    return true;
}

void subprocess_reap(struct subprocess *subprocess)
{
    const int fds[] = {subprocess->control, subprocess->pidfd, subprocess->kill_pipe[0],
                       subprocess->kill_pipe[1]};

    if (subprocess->pid == 0)
        return;
    for (size_t i = 0; i < sizeof(fds) / sizeof(fds[0]); i++)
        if (fds[i] >= 0)
            close(fds[i]);
    waitpid(subprocess->pid, NULL, WNOHANG);
    *subprocess = (struct subprocess){0};
}
