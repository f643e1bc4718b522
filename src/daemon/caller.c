/*
 * This runs on the loop, so it reads only what never waits for a process: comm and the list of
 * threads. /proc/PID/stat and the links in /proc/PID/fd wait for exec(), which waits for its
 * flushes. status and statm are read only while the caller is sure to be blocked on us: they borrow
 * its address space, and the last to let go of that writes back its mapped pages.
 */
#include "daemon/caller.h"

#include "base/clock.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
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

static int open_in_proc(pid_t id, const char *name)
{
    char path[64];

    snprintf(path, sizeof(path), "/proc/%d/%s", id, name);
    return open(path, O_RDONLY | O_CLOEXEC);
}

static DIR *list_in_proc(pid_t id, const char *name)
{
    int fd = open_in_proc(id, name);
    DIR *directory = fd >= 0 ? fdopendir(fd) : NULL;

    if (fd >= 0 && !directory)
        close(fd);
    return directory;
}

static bool read_text(int fd, char *text, size_t size)
{
    ssize_t length = pread(fd, text, size - 1, 0);

    text[length > 0 ? length : 0] = '\0';
    return length > 0;
}

static bool belongs_to(pid_t tid, pid_t pid)
{
    return tgkill(pid, tid, 0) == 0 || errno == EPERM;
}

/* A process's first thread is listed first, and has the process's id. */
static pid_t process_of(pid_t tid)
{
    DIR *tasks = belongs_to(tid, tid) ? NULL : list_in_proc(tid, "task");
    pid_t pid = 0;

    for (struct dirent *task; tasks && !pid && (task = readdir(tasks));)
        pid = (pid_t)strtol(task->d_name, NULL, 10);
    if (tasks)
        closedir(tasks);
    return pid ? pid : tid;
}

static void thread_replace(struct thread *thread, pid_t tid)
{
    if (thread->tid && thread->comm >= 0)
        close(thread->comm);
    if (thread->tid && thread->statm >= 0)
        close(thread->statm);
    *thread = (struct thread){.tid = tid, .pid = process_of(tid), .statm = -1};
    thread->comm = open_in_proc(thread->pid, "comm");
}

/* exit() gives up the address space before it closes the descriptors. */
static bool thread_is_exiting(struct thread *thread)
{
    char pages[8];

    if (thread->statm < 0)
        thread->statm = open_in_proc(thread->tid, "statm");
    return read_text(thread->statm, pages, sizeof(pages)) && pages[0] == '0';
}

static void thread_refresh(struct thread *thread, pid_t tid)
{
    int64_t now = clock_now_ns();

    if (thread->tid == tid && now < thread->named_ns + NAME_GOOD_NS)
        return;
    if (thread->tid != tid || (thread->pid != tid && !belongs_to(tid, thread->pid)) ||
        !read_text(thread->comm, thread->name, sizeof(thread->name))) {
        thread_replace(thread, tid);
        read_text(thread->comm, thread->name, sizeof(thread->name));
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

/* What follows "name:" in /proc/TID/status, or NULL. The caller frees it. */
static char *status_field(const char *name)
{
    int fd = caller.tid ? open_in_proc(caller.tid, "status") : -1;
    FILE *status = fd >= 0 ? fdopen(fd, "r") : NULL;
    size_t length = strlen(name);
    char *value = NULL;
    char *line = NULL;
    size_t size = 0;

    while (status && !value && getline(&line, &size, status) > 0)
        if (strncmp(line, name, length) == 0 && line[length] == ':')
            value = strdup(line + length + 1);
    free(line);
    if (status)
        fclose(status);
    else if (fd >= 0)
        close(fd);
    return value;
}

pid_t caller_parent(void)
{
    char *field = status_field("PPid");
    pid_t parent = field ? (pid_t)strtol(field, NULL, 10) : 0;

    free(field);
    return parent;
}

bool caller_lacks_capability(int capability)
{
    char *field = status_field("CapEff");
    bool lacks = field && !(strtoull(field, NULL, 16) >> capability & 1);

    free(field);
    return lacks;
}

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
    char *own = status_field("Gid");
    char *others = status_field("Groups");
    const char *for_files = own ? strrchr(own, '\t') : NULL;
    bool outside =
        for_files && others && !lists_number(for_files, gid) && !lists_number(others, gid);

    free(own);
    free(others);
    return outside;
}
