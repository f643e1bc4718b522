#include "daemon/loop.h"

#include "base/clock.h"
#include "base/report.h"

#include <errno.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/signalfd.h>
#include <utlist.h>

/* One system call is often several requests. Looking out for the next is cheaper than waking. */
#define SPIN_NS 50000

/* How long steady traffic can keep signals, timers and the control socket waiting. */
#define BUSY_NS NS_PER_MS

/* Settling gives up after this many other requests, so that steady traffic cannot starve it. */
#define SETTLE_REQUESTS 1024

static int watched = -1; /* an epoll instance, for everything but the device */
static struct task *timed;
static struct task *settling; /* due by requests_served */
static struct task *idling;
static struct task *awaiting_forgets;
static bool forgets_expected;
static int64_t requests_served;
static bool stopping;
static int signals = -1;
static void (*on_ending)(void);

void loop_cancel(struct task *task)
{
    if (task->list)
        DL_DELETE(*task->list, task);
    task->list = NULL;
}

/* Most tasks are due after all the others, so the search starts from the end. */
static void schedule(struct task **list, struct task *task, int64_t due)
{
    loop_cancel(task);

    struct task *before = *list ? (*list)->prev : NULL;
    while (before && before->due > due)
        before = before == *list ? NULL : before->prev;
    task->due = due;
    task->list = list;
    DL_APPEND_ELEM(*list, before, task);
}

void loop_at(struct task *task, int64_t time_ns)
{
    schedule(&timed, task, time_ns);
}

void loop_settle(struct task *task)
{
    schedule(&settling, task, requests_served + SETTLE_REQUESTS);
}

void loop_expect_forgets(bool expected)
{
    forgets_expected = expected;
    while (!expected && awaiting_forgets)
        loop_settle(awaiting_forgets);
}

void loop_when_idle(struct task *task)
{
    schedule(&idling, task, 0);
}

static void run_due(struct task **list, int64_t now)
{
    while (*list && (*list)->due <= now) {
        struct task *task = *list;

        loop_cancel(task);
        if (list == &settling && task->about_space && forgets_expected)
            schedule(&awaiting_forgets, task, 0);
        else
            task->run(task->context);
    }
}

/* The queue is empty. A task that these ones schedule is due later, and needs a new look at it. */
static void run_settled(void)
{
    run_due(&settling, requests_served++ + SETTLE_REQUESTS);
}

bool loop_watch(struct task *task, int fd, uint32_t events)
{
    struct epoll_event event = {.events = events, .data.ptr = task};

    return epoll_ctl(watched, EPOLL_CTL_MOD, fd, &event) == 0 ||
           epoll_ctl(watched, EPOLL_CTL_ADD, fd, &event) == 0;
}

void loop_stop(void)
{
    stopping = true;
}

static void take_signal(void *unused)
{
    struct signalfd_siginfo signal;

    (void)unused;
    if (read(signals, &signal, sizeof(signal)) > 0)
        on_ending();
}

static struct task on_signal = {.run = take_signal};

bool loop_open(void (*asked_to_end)(void))
{
    sigset_t endings;

    sigemptyset(&endings);
    sigaddset(&endings, SIGINT);
    sigaddset(&endings, SIGTERM);
    /* A blocked signal arrives even if it is ignored, and nohup must be obeyed. */
    if (signal(SIGHUP, SIG_IGN) != SIG_IGN)
        sigaddset(&endings, SIGHUP);
    sigprocmask(SIG_SETMASK, &endings, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    on_ending = asked_to_end;
    signals = signalfd(-1, &endings, SFD_CLOEXEC | SFD_NONBLOCK);
    watched = epoll_create1(EPOLL_CLOEXEC);
    if (signals >= 0 && watched >= 0 && loop_watch(&on_signal, signals, EPOLLIN))
        return true;
    report("cannot set up the event loop: %s", strerror(errno));
    return false;
}

/* One descriptor at a time, because its task may free another's. epoll takes them in turn. */
static void run_others(void)
{
    struct epoll_event event;

    for (int i = 0; i < 8 && epoll_wait(watched, &event, 1, 0) == 1; i++) {
        struct task *task = event.data.ptr;

        task->run(task->context);
    }
    run_due(&timed, clock_now_ns());
}

/* Returns whether there is more to attend to than the device. */
static bool sleep_until_needed(int device)
{
    struct pollfd fds[] = {{.fd = device, .events = POLLIN}, {.fd = watched, .events = POLLIN}};

    return poll(fds, 2, timed ? clock_ms_until(timed->due) : -1) <= 0 || fds[1].revents;
}

void loop_run(int device, enum served (*serve)(void))
{
    int64_t spin_until = 0;
    int64_t others_at = 0;

    while (!stopping) {
        enum served served = serve();
        int64_t now = clock_now_ns();
        bool others = now >= others_at;

        if (served == SERVED_LAST)
            break;
        if (served != SERVED_NOTHING) {
            spin_until = now + SPIN_NS;
            requests_served += served == SERVED_OTHER;
            run_due(&settling, requests_served);
        } else if (settling) {
            run_settled();
        } else if (now < spin_until) {
            sched_yield(); /* the caller may be waiting for this very processor */
        } else if (idling) {
            run_due(&idling, 0);
        } else {
            others |= sleep_until_needed(device);
        }
        if (others) {
            run_others();
            others_at = clock_now_ns() + BUSY_NS;
        }
    }
    loop_expect_forgets(false);
    run_settled();
}
