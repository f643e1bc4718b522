/* Verbs that make, copy and close descriptors. */
#include "script/verbs/calls.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#define GROUP verb_group_descriptors
struct verb_group GROUP = {.title = "Descriptors"};

VERB(open, "PATH [FLAGS]", "open(%1, %2{O_RDONLY})", "open a file", .gives = NAME_FD)
{
    return open(TEXT(0), INT(1), arguments[1].mode);
}

VERB(openat, "FD PATH [FLAGS]", "openat(%1, %2, %3{O_RDONLY})", "open a file in an open directory",
     .gives = NAME_FD)
{
    return openat(INT(0), TEXT(1), INT(2), arguments[2].mode);
}

VERB(reopen, "PROCESS FD [FLAGS]", "open(\"/proc/<%1>/fd/<%2>\", %3{O_RDONLY})",
     "open a process's file again through /proc", .gives = NAME_FD)
{
    return open(text_label("/proc/%d/fd/%d", INT(0), INT(1)).text, INT(2), arguments[2].mode);
}

VERB(close, "FD", "close(%1)", "close a descriptor", .may_release = true)
{
    return close(INT(0));
}

VERB(dup, "FD", "dup(%1)", "copy a descriptor to the lowest free number", .gives = NAME_FD)
{
    return dup(INT(0));
}

VERB(dup2, "FD FD", "dup2(%1, %2)", "copy the first over the second", .gives = NAME_FD,
     .may_release = true)
{
    return dup2(INT(0), INT(1));
}

VERB(cloexec, "FD", "fcntl(%1, F_SETFD, FD_CLOEXEC)", "have exec close it")
{
    return fcntl(INT(0), F_SETFD, FD_CLOEXEC);
}

/* Only the soft limit moves, so a script can raise it again. */
VERB(nofile, "COUNT", "setrlimit(RLIMIT_NOFILE, {%1})", "allow only descriptors below COUNT")
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return -1;
    limit.rlim_cur = INT(0);
    return setrlimit(RLIMIT_NOFILE, &limit);
}
