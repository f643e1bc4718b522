#include "tracer/syscalls.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <seccomp.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#define SECOND_IS(value) .only_if = {1, UINT32_MAX, value}
#define FIRST_HAS(flag) .only_if = {0, flag, flag}
#define ROW(name, type, ...)                         \
    {                                                \
#name, CALL_##type, .arguments = __VA_ARGS__ \
    }

static const struct syscall rows[] = {
    ROW(openat, OPEN, "dpom"),
    ROW(close, CLOSE, "f"),
    ROW(open, OPEN, "pom"),
    ROW(creat, OPEN, "pm"),
    ROW(openat2, OPEN, "dpH"),
    ROW(open_by_handle_at, OPEN, "nao"),
    ROW(socket, OPEN, "DTn"),
    ROW(accept, OPEN, "f"),
    ROW(accept4, OPEN, "f--c"),
    ROW(ioctl, OPEN, "fIo", SECOND_IS(TIOCGPTPEER)),
    ROW(memfd_create, OPEN, "tx"),
    ROW(memfd_secret, OPEN, "c"),
    ROW(eventfd, OPEN, "n"),
    ROW(eventfd2, OPEN, "nc"),
    ROW(epoll_create, OPEN, "n"),
    ROW(epoll_create1, OPEN, "c"),
    ROW(timerfd_create, OPEN, "nc"),
    ROW(signalfd, OPEN, "na", .only_if = {0, UINT32_MAX, UINT32_MAX}),
    ROW(signalfd4, OPEN, "na-c", .only_if = {0, UINT32_MAX, UINT32_MAX}),
    ROW(inotify_init, OPEN, ""),
    ROW(inotify_init1, OPEN, "c"),
    ROW(fanotify_init, OPEN, "xx"),
    ROW(pidfd_open, OPEN, "nx"),
    ROW(userfaultfd, OPEN, "c"),
    ROW(perf_event_open, OPEN, "annnx"),
    ROW(io_uring_setup, OPEN, "na"),
    ROW(mq_open, OPEN, "tom"),
    ROW(open_tree, OPEN, "dpx"),
    ROW(fsopen, OPEN, "tx"),
    ROW(fsmount, OPEN, "fxx"),
    ROW(pidfd_getfd, TAKE, "fnx"),
    ROW(pipe, PIPE, "P"),
    ROW(pipe2, PIPE, "Pc"),
    ROW(socketpair, PIPE, "DTnP"),
    ROW(dup, DUP, "f"),
    ROW(dup2, DUP, "fn"),
    ROW(dup3, DUP, "fnc"),
    ROW(fcntl, DUP, "fKn", SECOND_IS(F_DUPFD)),
    ROW(fcntl, DUP, "fKn", SECOND_IS(F_DUPFD_CLOEXEC)),
    ROW(fcntl, SET_CLOEXEC, "fKC", SECOND_IS(F_SETFD)),
    ROW(ioctl, SET_CLOEXEC, "fI", SECOND_IS(FIOCLEX)),
    ROW(ioctl, SET_CLOEXEC, "fI", SECOND_IS(FIONCLEX)),
    ROW(close_range, CLOSE_RANGE, "nnx"),
    ROW(unshare, UNSHARE, "x", FIRST_HAS(CLONE_FILES)),
    ROW(fcntl, LOCK, "fKL", SECOND_IS(F_SETLK)),
    ROW(fcntl, LOCK, "fKL", SECOND_IS(F_SETLKW)),
    ROW(fcntl, LOCK, "fKL", SECOND_IS(F_OFD_SETLK)),
    ROW(fcntl, LOCK, "fKL", SECOND_IS(F_OFD_SETLKW)),
    ROW(flock, LOCK, "fF"),
    ROW(sendmsg, SEND, "fax"),
    ROW(recvmsg, RECEIVE, "fax"),
    ROW(fsync, SYNC, "f"),
    ROW(fdatasync, SYNC, "f"),
    ROW(syncfs, SYNC_ALL, "f"),
    ROW(sync, SYNC_ALL, ""),
    ROW(mkdir, MAKE_NAME, "pm"),
    ROW(mkdirat, MAKE_NAME, "dpm"),
    ROW(mknod, MAKE_NAME, "pm"),
    ROW(mknodat, MAKE_NAME, "dpm"),
    ROW(symlink, MAKE_NAME, "tp"),
    ROW(symlinkat, MAKE_NAME, "tdp"),
    ROW(link, LINK, "pp"),
    ROW(linkat, LINK, "dpdpx"),
    ROW(unlink, UNLINK, "p"),
    ROW(unlinkat, UNLINK, "dpU"),
    ROW(rmdir, UNLINK, "p"),
    ROW(rename, RENAME, "pp"),
    ROW(renameat, RENAME, "dpdp"),
    ROW(renameat2, RENAME, "dpdpx"),
    ROW(execve, EXEC, "pv"),
    ROW(execveat, EXEC, "dpv"),
    ROW(ptrace, DEBUG, "nn"),
    ROW(clone, DEBUG, "x", FIRST_HAS(CLONE_UNTRACED)), /* as LeakSanitizer does */

    ROW(read, READ, "frz", GROUP_READS),
    ROW(pread64, READ, "frzz", GROUP_READS),
    ROW(readv, READ, "fan", GROUP_READS),
    ROW(recvfrom, READ, "frzx", GROUP_READS),
    ROW(lseek, SEEK, "fzS", GROUP_READS),
    ROW(write, WRITE, "fwz", GROUP_WRITES),
    ROW(pwrite64, WRITE, "fwzz", GROUP_WRITES),
    ROW(writev, WRITE, "fan", GROUP_WRITES),
    ROW(pwritev, WRITE, "fanz", GROUP_WRITES),
    ROW(pwritev2, WRITE, "fanz", GROUP_WRITES),
    ROW(splice, WRITE, "n-f-z", GROUP_WRITES),
    ROW(sendto, WRITE, "fwzx", GROUP_WRITES),
    ROW(sendfile, WRITE, "fn-z", GROUP_WRITES),
    ROW(copy_file_range, WRITE, "n-f-z", GROUP_WRITES),
    ROW(ftruncate, TRUNCATE, "fz", GROUP_WRITES),

    /* Only the loader says MAP_DENYWRITE. */
    ROW(mmap, MAP, "azRMfz", GROUP_MAPPINGS, {3, MAP_ANONYMOUS | MAP_DENYWRITE, 0}),
    ROW(munmap, UNMAP, "az", GROUP_MAPPINGS),

    ROW(wait4, WAIT, "nWx", GROUP_WAITS),
    ROW(waitid, WAIT, "nn-x", GROUP_WAITS),
    ROW(alarm, TIMER, "n", GROUP_WAITS),
    ROW(setitimer, TIMER, "na", GROUP_WAITS),
    ROW(timer_settime, TIMER, "nxa", GROUP_WAITS),

    ROW(fcntl, ASK_CLOEXEC, "fK", GROUP_QUESTIONS, SECOND_IS(F_GETFD)),

    ROW(setuid, SET_USER, "n", GROUP_USERS),
    ROW(setreuid, SET_USER, "nn", GROUP_USERS),
    ROW(setresuid, SET_USER, "nnn", GROUP_USERS),
    ROW(setfsuid, SET_USER, "n", GROUP_USERS),
};

#define ROW_COUNT (sizeof(rows) / sizeof(rows[0]))

/* Negative for a call that this processor does not have. */
static int number_of(size_t row)
{
    static int numbers[ROW_COUNT];
    static bool known;

    for (size_t i = 0; !known && i < ROW_COUNT; i++)
        numbers[i] = seccomp_syscall_resolve_name(rows[i].name);
    known = true;
    return numbers[row];
}

const struct syscall *syscall_find(uint64_t number, const uint64_t arguments[6])
{
    for (size_t i = 0; i < ROW_COUNT; i++)
        if (number_of(i) == (int64_t)number &&
            (arguments[rows[i].only_if.index] & rows[i].only_if.mask) == rows[i].only_if.value)
            return &rows[i];
    return NULL;
}

bool syscall_is(int64_t number, const char *name)
{
    return number >= 0 && number == seccomp_syscall_resolve_name(name);
}

static int add_rules(scmp_filter_ctx filter, enum call_group groups)
{
    int error = 0;

    for (size_t i = 0; i < ROW_COUNT && !error; i++) {
        const struct syscall *row = &rows[i];
        struct scmp_arg_cmp condition = {row->only_if.index, SCMP_CMP_MASKED_EQ, row->only_if.mask,
                                         row->only_if.value};

        if (number_of(i) >= 0 && (row->group & groups) == row->group)
            error = seccomp_rule_add_array(filter, SCMP_ACT_TRACE(0), number_of(i),
                                           row->only_if.mask != 0, &condition);
    }
    return error;
}

int syscalls_load_filter(enum call_group groups)
{
    scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ALLOW);
    int error = filter ? add_rules(filter, groups) : -ENOMEM;

    if (error)
        return -error;
    seccomp_attr_set(filter, SCMP_FLTATR_ACT_BADARCH, SCMP_ACT_ALLOW);
    seccomp_attr_set(filter, SCMP_FLTATR_API_SYSRAWRC, 1);
    seccomp_attr_set(filter, SCMP_FLTATR_CTL_SSB, 1); /* or Linux 5.15 would slow the program */
    /* Only root may load a filter and still run set-user-ID programs. */
    seccomp_attr_set(filter, SCMP_FLTATR_CTL_NNP, 0);
    if (seccomp_load(filter) != 0) {
        seccomp_attr_set(filter, SCMP_FLTATR_CTL_NNP, 1);
        error = seccomp_load(filter);
    }
    seccomp_release(filter);
    return -error;
}
