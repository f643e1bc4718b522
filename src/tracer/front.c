#include "tracer/front.h"

#include "base/exit_status.h"
#include "base/memory.h"
#include "base/report.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* The first ENDING of these ask us to end, and the first CAUGHT are what the worker catches. */
static const int signals[] = {SIGHUP,  SIGINT,  SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2,
                              SIGTSTP, SIGTTIN, SIGTTOU, SIGCONT, SIGCHLD};
#define ENDING 4
#define CAUGHT 6
#define COUNT (sizeof(signals) / sizeof(signals[0]))

static struct {
    atomic_int target, signalled;
    atomic_int stop;        /* the signal by which the command is stopped, or 0 */
    atomic_int exit_status; /* -1 until the front is dismissed */
} * shared;

static pid_t front;
static sigset_t first_mask, ignored;

static bool asks_to_end(int number)
{
    for (size_t i = 0; i < ENDING; i++)
        if (signals[i] == number)
            return !sigismember(&ignored, number);
    return false;
}

static void act_on(int number)
{
    sigset_t one;

    sigemptyset(&one);
    sigaddset(&one, number);
    signal(number, SIG_DFL);
    raise(number);
    sigprocmask(SIG_UNBLOCK, &one, NULL);
    sigprocmask(SIG_BLOCK, &one, NULL);
}

/* The terminal's signals have reached the command already, unless it is in a session of its own. */
static void pass_on(const siginfo_t *info, pid_t worker)
{
    pid_t target = shared->target;
    int number = info->si_signo;

    if (info->si_pid == worker || (number == SIGCONT && !shared->stop))
        return;
    if (asks_to_end(number))
        shared->signalled = number;
    if (target < 0 ? asks_to_end(number) : target > 0 && info->si_code != SI_KERNEL)
        kill(target, number);
    if (asks_to_end(number) || number == SIGTSTP)
        kill(worker, SIGUSR1); /* it may be waiting for Enter */
}

static _Noreturn void stand_in_front(pid_t worker, const sigset_t *awaited)
{
    int status;

    while (waitpid(worker, &status, WNOHANG) != worker) {
        siginfo_t info;

        if (shared->exit_status >= 0)
            _exit(shared->exit_status);
        if (sigwaitinfo(awaited, &info) < 0)
            continue;
        if (info.si_signo != SIGCHLD)
            pass_on(&info, worker);
        else if (shared->stop)
            act_on(shared->stop);
    }
    if (WIFSIGNALED(status))
        act_on(WTERMSIG(status));
    _exit(WIFEXITED(status) ? WEXITSTATUS(status) : EXIT_TROUBLE);
}

/* The terminal's signals come to both, and the worker may be the first to act. */
static void take_note(int number)
{
    if (asks_to_end(number))
        shared->signalled = number;
}

void front_let_signals_interrupt(bool interrupt)
{
    struct sigaction action = {.sa_handler = take_note, .sa_flags = interrupt ? 0 : SA_RESTART};

    for (size_t i = 0; i < CAUGHT; i++)
        sigaction(signals[i], &action, NULL);
}

void front_start(void)
{
    sigset_t awaited;

    shared = mmap(NULL, sizeof(*shared), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    shared = must(shared == MAP_FAILED ? NULL : shared);
    shared->exit_status = -1;
    front = getpid();
    sigemptyset(&awaited);
    sigemptyset(&ignored);
    for (size_t i = 0; i < COUNT; i++)
        sigaddset(&awaited, signals[i]);
    sigprocmask(SIG_BLOCK, &awaited, &first_mask);
    for (size_t i = 0; i < COUNT; i++)
        if (signal(signals[i], SIG_DFL) == SIG_IGN)
            sigaddset(&ignored, signals[i]);
    fflush(NULL);

    pid_t worker = fork();
    if (worker < 0) {
        report("cannot fork: %s", strerror(errno));
        exit(EXIT_TROUBLE);
    }
    if (worker > 0)
        stand_in_front(worker, &awaited);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != front)
        _exit(EXIT_TROUBLE);
    front_let_signals_interrupt(false);
    signal(SIGTSTP, SIG_IGN);
    signal(SIGTTIN, SIG_IGN);
    signal(SIGTTOU, SIG_IGN);
    sigprocmask(SIG_SETMASK, &first_mask, NULL);
}

void front_pass_signals_to(pid_t target)
{
    shared->target = target;
}

int front_signalled(void)
{
    return shared->signalled;
}

void front_follow_stop(int signal)
{
    if (atomic_exchange(&shared->stop, signal) != signal)
        kill(front, signal ? SIGCHLD : SIGCONT);
}

void front_restore_signals(void)
{
    for (size_t i = 0; i < COUNT; i++)
        signal(signals[i], sigismember(&ignored, signals[i]) ? SIG_IGN : SIG_DFL);
    sigprocmask(SIG_SETMASK, &first_mask, NULL);
}

void front_dismiss(int exit_status)
{
    int null = open("/dev/null", O_RDWR | O_CLOEXEC);

    if (fflush(stdout) != 0 || ferror(stdout)) {
        report("cannot write the output: %s", strerror(errno));
        exit_status = EXIT_TROUBLE;
    }
    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        dup2(null, fd);
    closefrom(STDERR_FILENO + 1);
    (void)!chdir("/");
    prctl(PR_SET_PDEATHSIG, 0);
    shared->exit_status = exit_status;
    kill(front, SIGCHLD);
}
