#include "audit/untraced.h"

#include "base/memory.h"
#include "base/process.h"
#include "tracer/front.h"

#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/* The caller frees it. */
static pid_t *list_children(size_t *count)
{
    DIR *list = opendir("/proc");
    pid_t *children = NULL;

    *count = 0;
    for (int pid; list && (pid = process_next_number(&list)) >= 0;)
        if (waitid(P_PID, pid, &(siginfo_t){0}, WEXITED | WNOHANG | WNOWAIT) == 0)
            *APPEND(children, *count) = pid;
    return children;
}

bool untraced_start(struct untraced *command, struct launch *launch)
{
    *command = (struct untraced){.pidfd = -1, .adopts = launch->own_session};
    if (command->adopts) {
        command->others = list_children(&command->other_count);
        prctl(PR_SET_CHILD_SUBREAPER, 1);
    }
    launch->traced = false;
    if (!launch_start(launch))
        return false;
    if (!launch_succeeded(launch)) {
        waitpid(launch->pid, NULL, 0);
        return false;
    }
    command->pid = launch->pid;
    command->pidfd = (int)syscall(SYS_pidfd_open, launch->pid, 0);
    front_pass_signals_to(launch->own_session ? -launch->pid : launch->pid);
    if (front_signalled())
        kill(launch->pid, front_signalled());
    return true;
}

void untraced_wait(struct untraced *command, int timeout_ms, int fd)
{
    siginfo_t info = {0};

    poll((struct pollfd[]){{command->pidfd, POLLIN, 0}, {fd, POLLIN, 0}}, 2, timeout_ms);
    if (waitid(P_PID, command->pid, &info, WEXITED | WSTOPPED | WCONTINUED | WNOHANG | WNOWAIT) !=
            0 ||
        !info.si_pid)
        return;
    if (info.si_code == CLD_STOPPED || info.si_code == CLD_CONTINUED) {
        waitid(P_PID, command->pid, &info, WSTOPPED | WCONTINUED | WNOHANG);
        front_follow_stop(info.si_code == CLD_STOPPED && !command->adopts ? info.si_status : 0);
        return;
    }
    front_pass_signals_to(0); /* while it is unreaped, its number can be nobody else's */
    front_follow_stop(0);
    waitpid(command->pid, &command->status, 0);
    command->pid = 0;
}

/* Returns whether there were any. Their own children are ours by then. */
static bool end_new_children(const struct untraced *command)
{
    size_t count;
    pid_t *children = list_children(&count);
    bool found = false;

    for (size_t i = 0; i < count; i++) {
        size_t j = 0;

        while (j < command->other_count && command->others[j] != children[i])
            j++;
        if (j == command->other_count && kill(children[i], SIGKILL) == 0)
            found |= waitpid(children[i], NULL, 0) > 0;
    }
    free(children);
    return found;
}

void untraced_finish(struct untraced *command)
{
    front_pass_signals_to(0);
    while (command->adopts && end_new_children(command))
        ;
    prctl(PR_SET_CHILD_SUBREAPER, 0);
    if (command->pidfd >= 0)
        close(command->pidfd);
    free(command->others);
}
