#include "audit/child.h"

#include "base/memory.h"
#include "base/report.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static const int passed_on[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};

static volatile sig_atomic_t target; /* as kill() takes it; 0 for nobody */
static volatile sig_atomic_t signalled;

/* The terminal has sent its signals to the command already, unless that is in another session. */
static void pass_on(int signal, siginfo_t *info, void *context)
{
    int error = errno;

    (void)context;
    if (signal != SIGUSR1 && signal != SIGUSR2)
        signalled = signal;
    if (target < 0 || (target > 0 && info->si_code != SI_KERNEL))
        kill(target, signal);
    errno = error;
}

void child_catch_signals(void)
{
    const struct sigaction passing = {.sa_sigaction = pass_on, .sa_flags = SA_SIGINFO | SA_RESTART};

    signal(SIGCHLD, SIG_DFL);
    for (size_t i = 0; i < sizeof(passed_on) / sizeof(passed_on[0]); i++)
        if (signal(passed_on[i], SIG_IGN) != SIG_IGN)
            sigaction(passed_on[i], &passing, NULL);
}

int child_signalled(void)
{
    return signalled;
}

/* A relative path means the copy on the mount if there is one, and otherwise what the user sees. */
static int execute(const struct child *child, char **argv, const char *directory, int input,
                   int output)
{
    char *start = getcwd(NULL, 0);
    const char *program = argv[0];
    int null = open("/dev/null", O_RDWR | O_CLOEXEC);

    for (size_t i = 0; i < sizeof(passed_on) / sizeof(passed_on[0]); i++)
        if (signal(passed_on[i], SIG_DFL) == SIG_IGN)
            signal(passed_on[i], SIG_IGN);
    if (child->is_repeat) {
        setsid();
        dup2(null, STDERR_FILENO);
    }
    dup2(input < 0 ? null : input, STDIN_FILENO);
    dup2(child->is_repeat ? null : output, STDOUT_FILENO);
    if (chdir(directory) != 0)
        return errno;
    setenv("PWD", directory, 1);
    setenv("TMPDIR", directory, 1);
    if (start && *program != '/' && strchr(program, '/') && access(program, F_OK) != 0)
        program = must_format("%s/%s", start, program);
    execvp(program, argv);
    return errno;
}

bool child_start(struct child *child, char **argv, const char *directory, int input, int output)
{
    int outcome[2];
    int error = 0;

    fflush(NULL);
    if (pipe2(outcome, O_CLOEXEC) != 0 || (child->pid = fork()) < 0) {
        report("cannot start %s: %s", argv[0], strerror(errno));
        return false;
    }
    if (child->pid == 0) {
        error = execute(child, argv, directory, input, output);
        _exit(write(outcome[1], &error, sizeof(error)) < 0 ? 126 : 127);
    }
    close(outcome[1]);
    /* The pipe is closed by a successful exec. */
    if (TEMP_FAILURE_RETRY(read(outcome[0], &error, sizeof(error))) == 0 &&
        (child->pidfd = (int)syscall(SYS_pidfd_open, child->pid, 0)) < 0)
        error = errno;
    close(outcome[0]);
    if (error) {
        report("cannot run %s: %s", argv[0], strerror(error));
        kill(child->pid, SIGKILL);
        waitpid(child->pid, NULL, 0);
        return false;
    }
    target = child->is_repeat ? -child->pid : child->pid;
    if (signalled)
        kill(target, signalled);
    return true;
}

int child_reap(struct child *child)
{
    int status = 0;

    (void)TEMP_FAILURE_RETRY(waitid(P_PID, child->pid, &(siginfo_t){0}, WEXITED | WNOWAIT));
    target = 0;
    if (child->is_repeat)
        kill(-child->pid, SIGKILL); /* while it is unreaped, its number can be nobody else's */
    waitpid(child->pid, &status, 0);
    close(child->pidfd);
    return status;
}
