/* The system calls that can be traced, and the filter that stops a program at them and no others.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum call_type {
    CALL_OPEN, /* any that gives one descriptor, of a new description */
    CALL_PIPE, /* or socketpair */
    CALL_DUP,
    CALL_TAKE, /* pidfd_getfd */
    CALL_CLOSE,
    CALL_CLOSE_RANGE,
    CALL_SET_CLOEXEC,
    CALL_ASK_CLOEXEC,
    CALL_UNSHARE,
    CALL_LOCK,
    CALL_SEND, /* these two may pass descriptors */
    CALL_RECEIVE,
    CALL_SYNC,
    CALL_SYNC_ALL,
    CALL_READ,
    CALL_WRITE,
    CALL_SEEK,
    CALL_TRUNCATE,
    CALL_MAP,
    CALL_UNMAP,
    CALL_MAKE_NAME, /* a directory, a symbolic link or a node */
    CALL_LINK,
    CALL_UNLINK, /* or rmdir */
    CALL_RENAME,
    CALL_FORK,
    CALL_EXEC,
    CALL_EXIT,
    CALL_WAIT,
    CALL_TIMER,
    CALL_SET_USER,
    CALL_DEBUG, /* ptrace, which cannot work in a program that is traced */
};

/* Each stop costs time, so a tracer asks only for the groups that it needs. */
enum call_group {
    GROUP_ALWAYS = 0,
    GROUP_READS = 1,
    GROUP_WRITES = 2,
    GROUP_MAPPINGS = 4,
    GROUP_WAITS = 8,
    GROUP_ALL = 15, /* that a picture of the tables needs */
    GROUP_USERS = 16,
    GROUP_QUESTIONS = 32,
};

/*
 * Each letter of `arguments` says what one is:
 *
 *     f  a descriptor            p  a path                   o  open's flags    m  a mode
 *     d  a directory's, for p    t  text                     c  flags that may have O_CLOEXEC
 *     n  a signed number         w  data, before its size    r  room for data   a  an address
 *     z  a size or an offset     v  a list of strings        -  nothing to show
 *     K  fcntl's command         L  struct flock             F  flock's operation
 *     P  room for two descriptors   H  struct open_how       S  lseek's whence  M  mmap's flags
 *     D  a socket's domain       T  a socket's type          C  FD_CLOEXEC or 0 U  unlinkat's flags
 *     R  mmap's protection       I  ioctl's request          x  other flags     W  room for a
 * status
 */
struct syscall { /* NOLINT(*.Padding): in the order in which a row is written */
    const char *name;
    enum call_type type;
    const char *arguments;
    enum call_group group;
    struct {
        unsigned index;
        uint64_t mask, value;
    } only_if; /* an argument has that value, under the mask; unless the mask is 0 */
};

/* The row that a call falls under, or NULL. */
const struct syscall *syscall_find(uint64_t number, const uint64_t arguments[6]);

/* Whether the number is that of the named call on this processor. */
bool syscall_is(int64_t number, const char *name);

/* In the process that is to be traced. Returns 0 or an errno. */
int syscalls_load_filter(enum call_group groups);
