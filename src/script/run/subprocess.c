/* The director's side of an actor. */
#include "script/run/subprocess.h"

#include "base/process.h"
#include "script/verbs/calls.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/*
 * PR_SET_PDEATHSIG follows the parent, and a forked actor must outlive its parent but not us.
 * So we hold both ends of a pipe, and have the kernel send SIGKILL when either is closed.
 */
static bool tie_lifeline(struct actor *actor)
{
    if (pipe2(actor->lifeline, O_CLOEXEC) != 0)
        return false;
    for (size_t i = 0; i < 2; i++) {
        fcntl(actor->lifeline[i], F_SETOWN, actor->pid);
        fcntl(actor->lifeline[i], F_SETSIG, SIGKILL);
        fcntl(actor->lifeline[i], F_SETFL, O_ASYNC);
    }
    return true;
}

static bool take_charge(struct actor *actor, pid_t pid, int control, bool outlives_us)
{
    *actor = (struct actor){.pid = pid, .control = control, .lifeline = {-1, -1}, .busy = true};
    actor->pidfd = (int)syscall(SYS_pidfd_open, pid, 0);
    if (actor->pidfd >= 0 && (outlives_us || tie_lifeline(actor)))
        return true;

    int error = errno;
    kill(pid, SIGKILL);
    actor_reap(actor);
    errno = error;
    return false;
}

bool actor_adopt(struct actor *actor, pid_t pid, int control)
{
    return take_charge(actor, pid, control, false);
}

bool actor_start(struct actor *actor, const char *name, const char *directory, bool outlives_us)
{
    int sockets[2];

    /* When an actor ends before its children, they become ours to reap. */
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    signal(SIGCHLD, SIG_DFL);
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, sockets) != 0)
        return false;
    fflush(NULL);

    pid_t pid = fork();
    if (pid == 0)
        actor_main(name, directory, sockets[1]);
    call_finish(sockets[1], 0);
    if (pid < 0)
        return call_finish(sockets[0], false);
    return take_charge(actor, pid, sockets[0], outlives_us);
}

void actor_send(struct actor *actor, const struct request *request, int fd)
{
    /* This fails only if the actor has ended, which actor_receive() will tell. */
    message_send(actor->control, request, sizeof(*request), fd);
    actor->busy = true;
}

/* A forked actor is not our child to wait for. */
static void describe_end(const struct actor *actor, struct reply *reply)
{
    int status = process_exit_status(actor->pid);

    *reply = (struct reply){.used_bytes = -1};
    reply->kind = WIFSIGNALED(status) ? REPLY_KILLED : REPLY_EXITED;
    reply->value = WIFSIGNALED(status) ? WTERMSIG(status) : WEXITSTATUS(status);
}

bool actor_await_end(struct actor *actor, int timeout_ms)
{
    struct pollfd end = {.fd = actor->pidfd, .events = POLLIN};

    if (!actor->ended)
        actor->ended = TEMP_FAILURE_RETRY(poll(&end, 1, timeout_ms)) > 0;
    return actor->ended;
}

bool actor_receive(struct actor *actor, struct reply *reply, int timeout_ms)
{
    struct pollfd input = {.fd = actor->control, .events = POLLIN};

    if (poll(&input, 1, timeout_ms) <= 0)
        return false;
    if (recv(actor->control, reply, sizeof(*reply), MSG_DONTWAIT) != sizeof(*reply)) {
        /* It has hung up, but exit has other files to close before it is over. */
        if (!actor_await_end(actor, timeout_ms))
            return false;
        describe_end(actor, reply);
    }
    actor->busy = false;
    return true;
}

void actor_reap(struct actor *actor)
{
    const int fds[] = {actor->control, actor->pidfd, actor->lifeline[0], actor->lifeline[1]};

    if (actor->pid == 0)
        return;
    for (size_t i = 0; i < sizeof(fds) / sizeof(fds[0]); i++)
        if (fds[i] >= 0)
            close(fds[i]);
    waitpid(actor->pid, NULL, WNOHANG);
    *actor = (struct actor){0};
}
