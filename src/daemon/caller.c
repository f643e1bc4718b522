/*
 * This runs on the loop, so it reads only what never waits for a process: comm and the list of
 * threads. /proc/PID/stat and the links in /proc/PID/fd wait for exec(), which waits for its
 * flushes. status and statm are read only while the caller is sure to be blocked on us: they borrow
 * its address space, and the last to let go of that writes back its mapped pages.
 */
#include "daemon/caller.h"

#include "base/clock.h"
#include "base/process.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define THREADS_KEPT 64

/* One call is often several requests. No exec() is this quick, and no number is reused so soon. */
#define NAME_GOOD_NS 200000

/* A thread's files are kept open. Reading them fails once it is dead, even if its id is reused. */
struct thread {
    pid_t tid;
    pid_t pid;
    int comm;
    int statm;
    char name[COMM_SIZE + 1]; /* as comm gave it, with a newline */
    int64_t named_ns;
};

static struct thread threads[THREADS_KEPT];
static struct process caller;
static bool caller_may_be_exiting;
static bool caller_is_known;

void caller_begin(pid_t tid, bool may_be_exiting)
{
    caller = (struct process){.tid = tid};
    caller_may_be_exiting = may_be_exiting;
    caller_is_known = tid == 0;
}

static bool belongs_to(pid_t tid, pid_t pid)
{
    return tgkill(pid, tid, 0) == 0 || errno == EPERM;
}

/* A process's first thread is listed first, and has the process's id. */
static pid_t process_of(pid_t tid)
{
    DIR *tasks = belongs_to(tid, tid) ? NULL : process_list(tid, "task");
    pid_t pid = process_next_number(&tasks);

    if (tasks)
        closedir(tasks);
    return pid > 0 ? pid : tid;
}

static void thread_replace(struct thread *thread, pid_t tid)
{
    if (thread->tid && thread->comm >= 0)
        close(thread->comm);
    if (thread->tid && thread->statm >= 0)
        close(thread->statm);
    *thread = (struct thread){.tid = tid, .pid = process_of(tid), .statm = -1};
    thread->comm = process_open(thread->pid, "comm");
}

/* exit() gives up the address space before it closes the descriptors. */
static bool thread_is_exiting(struct thread *thread)
{
    char pages[8];

    if (thread->statm < 0)
        thread->statm = process_open(thread->tid, "statm");
    return process_reread(thread->statm, pages, sizeof(pages)) && pages[0] == '0';
}

static void thread_refresh(struct thread *thread, pid_t tid)
{
    int64_t now = clock_now_ns();

    if (thread->tid == tid && now < thread->named_ns + NAME_GOOD_NS)
        return;
    if (thread->tid != tid || (thread->pid != tid && !belongs_to(tid, thread->pid)) ||
        !process_reread(thread->comm, thread->name, sizeof(thread->name))) {
        thread_replace(thread, tid);
        process_reread(thread->comm, thread->name, sizeof(thread->name));
    }
    thread->named_ns = now;
}

const struct process *caller_identify(void)
{
    struct thread *thread = &threads[caller.tid % THREADS_KEPT];

    if (caller_is_known)
        return &caller;
    thread_refresh(thread, caller.tid);
    if (*thread->name)
        memcpy(caller.comm, thread->name, strlen(thread->name) - strlen("\n"));
    caller.pid = thread->pid;
    caller.exiting = caller_may_be_exiting && thread_is_exiting(thread);
    caller_is_known = true;
    return &caller;
}

pid_t caller_parent(void)
{
    return (pid_t)process_status_number(caller.tid, "\nPPid:", 10, 0);
}

bool caller_lacks_capability(int capability)
{
    return !(process_status_number(caller.tid, "\nCapEff:", 16, UINT64_MAX) >> capability & 1);
}

/* The list ends at the next line's label. */
static bool lists_number(const char *list, unsigned long number)
{
    for (char *end;; list = end) {
        unsigned long listed = strtoul(list, &end, 10);

        if (end == list || listed == number)
            return end != list;
    }
}

/* Of the four ids after "Gid:", the last is the one for files. */
bool caller_is_outside_group(gid_t gid)
{
    char *status = process_status(caller.tid);
    const char *own = status ? strstr(status, "\nGid:") : NULL;
    const char *others = own ? strstr(own, "\nGroups:") : NULL;
    bool outside = others && !lists_number(memrchr(own, '\t', strchr(own + 1, '\n') - own), gid) &&
                   !lists_number(others + strlen("\nGroups:"), gid);

    free(status);
    return outside;
}
