/*
 * The caller is waiting for us, so nothing here may wait for the caller, or for our own mount.
 * That rules out /proc/PID/stat, which needs a lock that exec() holds while it closes descriptors,
 * and following /proc/PID/fd. It also rules out status and statm unless the caller is sure to be
 * blocked: they borrow its address space, and the last to let go of that writes back its mapped
 * pages.
 */
#include "daemon/caller.h"

#include "common/clock.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <utlist.h>

#define THREADS_KEPT 64
#define DESCRIPTORS_SEARCHED 64 /* or closing many locked files would take quadratic time */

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
static int our_mount_id;

void caller_init(int mount_id)
{
    our_mount_id = mount_id;
}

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

/* An epoll descriptor's fdinfo needs a lock that is held while a poll of our mount waits for us. */
static bool has_path(const char *number)
{
    char link[320];
    char first;

    snprintf(link, sizeof(link), "/proc/%d/fd/%s", caller.tid, number);
    return readlink(link, &first, 1) == 1 && first == '/';
}

static unsigned count_descriptors(uint64_t ino)
{
    DIR *descriptors = list_in_proc(caller.tid, "fdinfo");
    struct dirent *entry;
    unsigned count = 0;
    char wanted[64];
    char info[256];

    if (!descriptors)
        return 0;
    snprintf(wanted, sizeof(wanted), "\nmnt_id:\t%d\nino:\t%" PRIu64 "\n", our_mount_id, ino);
    for (int i = 0; i < DESCRIPTORS_SEARCHED && (entry = readdir(descriptors)); i++) {
        int fd = has_path(entry->d_name)
                     ? openat(dirfd(descriptors), entry->d_name, O_RDONLY | O_CLOEXEC)
                     : -1;

        if (fd < 0)
            continue;
        if (read_text(fd, info, sizeof(info)) && strstr(info, wanted)) {
            const char *flags = strstr(info, "flags:");

            count += flags && !(strtoul(flags + strlen("flags:"), NULL, 8) & O_PATH);
        }
        close(fd);
    }
    closedir(descriptors);
    return count;
}

static pid_t parent_of_caller(void)
{
    int fd = open_in_proc(caller.tid, "status");
    char status[512];

    if (fd < 0)
        return 0;
    read_text(fd, status, sizeof(status));
    close(fd);

    const char *line = strstr(status, "\nPPid:");
    return line ? (pid_t)strtol(line + strlen("\nPPid:"), NULL, 10) : 0;
}

/*
 * /proc says which file a descriptor is for, and not which handle. So this answers yes only if the
 * caller has more descriptors for the file than its other handles, and its parent's, account for.
 */
bool caller_keeps(const struct handle *handle)
{
    unsigned descriptors = count_descriptors(handle->inode->ino);
    const struct handle *other;
    unsigned others = 0;

    if (descriptors == 0)
        return false;

    pid_t self = caller_identify()->pid;
    pid_t parent = parent_of_caller();
    DL_FOREACH(handle->inode->handles, other)
        others += other != handle && (other->opener.pid == self || other->opener.pid == parent);
    return descriptors > others;
}
