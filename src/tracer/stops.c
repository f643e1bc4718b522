#include "tracer/stops.h"

#include "base/clock.h"
#include "base/process.h"

#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#define SPIN_NS 60000 /* most stops come sooner than we could sleep and be woken */
#define IN_CALL_NS NS_PER_S
#define BETWEEN_CALLS_NS (20 * NS_PER_MS)
#define TURNS_MAX 500

void stops_open(struct stops *stops)
{
    sigset_t child;

    sigemptyset(&child);
    sigaddset(&child, SIGCHLD);
    sigprocmask(SIG_BLOCK, &child, NULL);
    stops->wakeups = signalfd(-1, &child, SFD_CLOEXEC | SFD_NONBLOCK);
}

static bool is_in_state(pid_t tid, const char *letters)
{
    char status[256];
    const char *line =
        process_read(tid, "status", status, sizeof(status)) ? strstr(status, "\nState:\t") : NULL;

    return !line || strchr(letters, line[strlen("\nState:\t")]);
}

/* Waits for news of any thread. Returns false if there is something to read from the descriptor. */
static bool await_news(const struct stops *stops, int timeout_ms, int fd)
{
    struct pollfd fds[] = {{stops->wakeups, POLLIN, 0}, {fd, POLLIN, 0}};
    struct signalfd_siginfo info;

    if (poll(fds, 2, timeout_ms) > 0 && fds[0].revents)
        (void)!read(stops->wakeups, &info, sizeof(info));
    return !fds[1].revents;
}

void stops_await_exit(const struct stops *stops, pid_t tid)
{
    int64_t deadline = clock_now_ns() + IN_CALL_NS;

    while (!is_in_state(tid, "ZX") && clock_now_ns() < deadline)
        await_news(stops, 1, -1);
}

/* With __WCLONE a wait takes all that we trace, and leaves our other children alone. */
static pid_t take(pid_t tid, int *status, int64_t spin_ns)
{
    int64_t deadline = spin_ns ? clock_now_ns() + spin_ns : 0;
    pid_t found;

    while ((found = waitpid(tid, status, __WCLONE | WNOHANG)) == 0 && spin_ns &&
           clock_now_ns() < deadline)
        sched_yield();
    return found;
}

void stops_favour(struct stops *stops, pid_t tid, bool in_call)
{
    stops->favoured = in_call || stops->turns < TURNS_MAX ? tid : 0;
    stops->in_call = in_call;
}

static pid_t take_favoured(struct stops *stops, int *status)
{
    int64_t deadline = clock_now_ns() + (stops->in_call ? IN_CALL_NS : BETWEEN_CALLS_NS);
    pid_t tid = stops->favoured, found = 0;

    stops->favoured = 0;
    while (tid && (found = take(tid, status, SPIN_NS)) == 0 &&
           !is_in_state(tid, stops->in_call ? "SZX" : "SDZX") && clock_now_ns() < deadline)
        await_news(stops, 1, -1);
    stops->turns = found > 0 ? stops->turns + 1 : 0;
    return found;
}

/* The kernel always gives the first in its list, so all are taken before any is let go on. */
static bool fill(struct stops *stops, int64_t spin_ns)
{
    size_t most = stops->alone ? 1 : STOPS_MAX;

    stops->next = stops->count = 0;
    for (struct stop *stop = stops->queue; stops->count < most; stop++, stops->count++, spin_ns = 0)
        if ((stop->tid = take(-1, &stop->status, spin_ns)) <= 0)
            break;
    return stops->count > 0;
}

pid_t stops_next(struct stops *stops, int *status, int timeout_ms, int fd)
{
    pid_t tid = stops->favoured ? take_favoured(stops, status) : 0;

    if (tid > 0)
        return tid;

    int64_t deadline = clock_now_ns() + timeout_ms * NS_PER_MS;
    for (int64_t spin = timeout_ms ? SPIN_NS : 0; stops->next == stops->count && !fill(stops, spin);
         spin = 0)
        if (clock_now_ns() >= deadline || !await_news(stops, clock_ms_until(deadline), fd))
            return 0;
    stops->turns = 0;
    *status = stops->queue[stops->next].status;
    return stops->queue[stops->next++].tid;
}
