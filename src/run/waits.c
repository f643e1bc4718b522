#include "run/waits.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/process.h"
#include "tracer/remote.h"

#include <fcntl.h>
#include <linux/futex.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define POLLED_MAX 64
#define SIGNAL_BIT(number) (UINT64_C(1) << ((number)-1))

bool wait_is_for(const struct wait *wait, const struct descriptor *descriptor)
{
    const struct traced_file *file = wait->descriptor->description->file;
    const struct traced_description *other = descriptor->description;

    if (file->peer)
        return S_ISSOCK(other->file->facts.mode) && other->file->facts.key.ino == file->peer;
    return other->file == file &&
           (other->flags & O_ACCMODE) != (wait->type == WAIT_READ ? O_RDONLY : O_WRONLY);
}

static bool is_in_flight(const struct tasks *tasks, const struct wait *wait)
{
    for (size_t i = 0; i < tasks->files.in_flight_count; i++)
        if (wait_is_for(wait, &(struct descriptor){.description = tasks->files.in_flight[i]}))
            return true;
    return false;
}

/* A handler may wake its own process through a pipe. Python's for SIGINT is always there. */
static bool may_be_for_a_signal(const struct wait *wait)
{
    const uint64_t usual = SIGNAL_BIT(SIGHUP) | SIGNAL_BIT(SIGUSR1) | SIGNAL_BIT(SIGUSR2) |
                           SIGNAL_BIT(SIGTERM) | SIGNAL_BIT(SIGWINCH) | SIGNAL_BIT(SIGALRM);
    uint64_t caught = process_status_number(wait->task->tid, "\nSigCgt:", 16, UINT64_MAX);
    struct descriptor_info info = {0};

    FOR_EACH_DESCRIPTOR(each, wait->task->table)
        if (wait->type == WAIT_READ && wait_is_for(wait, each) && caught &&
            process_read_descriptor(wait->task->tid, each->fd, &info) &&
            (info.flags & O_NONBLOCK || (!each->inherited && caught & usual)))
            return true;
    return false;
}

/* If that cannot be asked, it may have one. */
static bool has_time_limit(const struct wait *wait)
{
    struct timeval limit = {.tv_sec = 1};
    int process = (int)syscall(SYS_pidfd_open, wait->task->process->pid, 0);
    int copy = (int)syscall(SYS_pidfd_getfd, process, wait->descriptor->fd, 0);

    getsockopt(copy, SOL_SOCKET, wait->type == WAIT_READ ? SO_RCVTIMEO : SO_SNDTIMEO, &limit,
               &(socklen_t){sizeof(limit)});
    if (copy >= 0)
        close(copy);
    if (process >= 0)
        close(process);
    return limit.tv_sec || limit.tv_usec;
}

static struct wait on_channel(const struct tasks *tasks, struct task *task, enum wait_type type,
                              int fd)
{
    struct wait wait = {task, type, table_find(task->table, fd), 0};
    const struct traced_file *file = wait.descriptor ? wait.descriptor->description->file : NULL;

    if (!file || !file->is_private || is_in_flight(tasks, &wait) || may_be_for_a_signal(&wait) ||
        (file->peer && has_time_limit(&wait)))
        wait.type = WAIT_OUTSIDE;
    return wait;
}

/* Of several, the first stands for all. */
static struct wait on_several(const struct tasks *tasks, struct task *task,
                              const struct pollfd *fds, size_t count)
{
    struct wait first = {.task = task};

    for (size_t i = count; i-- > 0;) {
        if (fds[i].fd < 0)
            continue;
        first =
            on_channel(tasks, task, fds[i].events & POLLOUT ? WAIT_WRITE : WAIT_READ, fds[i].fd);
        if (first.type == WAIT_OUTSIDE)
            break;
    }
    return first;
}

static struct wait on_poll(const struct tasks *tasks, struct task *task, const uint64_t *arguments)
{
    struct pollfd fds[POLLED_MAX];
    size_t count = (unsigned)arguments[1], size = count * sizeof(*fds);
    bool known = count <= POLLED_MAX && remote_read(task->tid, arguments[0], fds, size) == size;

    return on_several(tasks, task, fds, known ? count : 0);
}

static struct wait on_select(const struct tasks *tasks, struct task *task,
                             const uint64_t *arguments)
{
    struct pollfd fds[2 * POLLED_MAX];
    size_t count = 0;

    for (size_t i = 1; i <= 2 && (unsigned)arguments[0] <= POLLED_MAX && !arguments[3]; i++) {
        uint64_t set = 0;

        remote_read(task->tid, arguments[i], &set, sizeof(set));
        for (int fd = 0; fd < (int)arguments[0]; fd++)
            if (set >> fd & 1)
                fds[count++] = (struct pollfd){fd, i == 1 ? POLLIN : POLLOUT, 0};
    }
    return on_several(tasks, task, fds, count);
}

static bool has_child(const struct tasks *tasks, const struct task *parent)
{
    FOR_EACH_TASK(task, tasks)
        if (task->process->parent == parent->process->pid)
            return true;
    return false;
}

/* A call that the filter lets through is read from /proc. */
static struct wait in_other_call(const struct tasks *tasks, struct task *task)
{
    char text[256], *rest;
    uint64_t arguments[6];
    struct wait wait = {.task = task};

    if (!process_read(task->tid, "syscall", text, sizeof(text)) || *text < '0' || *text > '9')
        return wait;

    int64_t number = strtoll(text, &rest, 10);
    for (size_t i = 0; i < 6; i++)
        arguments[i] = strtoull(rest, &rest, 16);
    if ((syscall_is(number, "poll") && (int)arguments[2] < 0) ||
        (syscall_is(number, "ppoll") && !arguments[2]))
        return on_poll(tasks, task, arguments);
    if ((syscall_is(number, "select") || syscall_is(number, "pselect6")) && !arguments[4])
        return on_select(tasks, task, arguments);
    if (syscall_is(number, "futex") && !arguments[3] && task->process->threads > 1)
        wait.type = WAIT_THREAD;
    /* This is how dash waits. */
    if (syscall_is(number, "rt_sigsuspend") && has_child(tasks, task) &&
        process_catches(task->tid, SIGCHLD))
        wait.type = WAIT_CHILD;
    return wait;
}

static struct wait classify(const struct tasks *tasks, struct task *task)
{
    const struct call *call = &task->call;
    struct wait wait = {.task = task};

    if (clock_now_ns() < task->process->timer_ns)
        return wait;
    if (!call->syscall)
        return in_other_call(tasks, task);
    if (call->type == CALL_READ || call->type == CALL_RECEIVE)
        return on_channel(tasks, task, WAIT_READ, call->fd);
    /* These two may as well be waiting for their other descriptor. */
    if (!strcmp(call->syscall->name, "sendfile") || !strcmp(call->syscall->name, "copy_file_range"))
        return wait;
    if (call->type == CALL_WRITE || call->type == CALL_SEND)
        return on_channel(tasks, task, WAIT_WRITE, call->fd);
    if (call->type == CALL_WAIT && has_child(tasks, task))
        wait.type = WAIT_CHILD;
    if (call->type == CALL_LOCK && (wait.descriptor = table_find(task->table, call->fd)) &&
        locks_find_conflict(call->description->file, &call->lock))
        wait.type = WAIT_LOCK;
    return wait;
}

/* Each is seen in one unbroken sleep before and after all the others are, so none has woken
 * another. */
struct wait *waits_find_hang(struct tasks *tasks, size_t *count)
{
    struct wait *waits = NULL;
    bool hung = false, possible = true;

    *count = 0;
    FOR_EACH_TASK(task, tasks) {
        int64_t sleeps = possible ? process_sleeps(task->tid) : -1;
        struct wait wait = sleeps < 0 ? (struct wait){0} : classify(tasks, task);

        wait.sleeps = sleeps;
        *APPEND(waits, *count) = wait;
        possible &= wait.type != WAIT_OUTSIDE;
        hung |= wait.descriptor != NULL;
    }
    for (size_t i = 0; i < *count && possible; i++)
        possible = process_sleeps(waits[i].task->tid) == waits[i].sleeps;
    if (hung && possible)
        return waits;
    free(waits);
    return NULL;
}
