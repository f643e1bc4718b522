/* Verbs for the three kinds of lock. */
#include "script/verbs/calls.h"

#include <fcntl.h>
#include <sys/file.h>

#define GROUP verb_group_locks
struct verb_group GROUP = {.title = "Locks"};

#define LOCK_USAGE "FD read|write|unlock [wait] [OFFSET] [SIZE]"
#define LOCK_FORM "{%2{F_RDLCK/F_WRLCK/F_UNLCK}, %4{0}, %5{0}})"

static int set_lock(const struct argument *arguments, int command)
{
    static const short types[] = {F_RDLCK, F_WRLCK, F_UNLCK};
    struct flock lock = {
        .l_type = types[INT(1)], .l_whence = SEEK_SET, .l_start = INT(3), .l_len = INT(4)};

    return fcntl(INT(0), command, &lock);
}

VERB(lock, LOCK_USAGE, "fcntl(%1, %3{F_SETLK/F_SETLKW}, " LOCK_FORM,
     "a record lock, which the process owns")
{
    return set_lock(arguments, INT(2) ? F_SETLKW : F_SETLK);
}

VERB(ofdlock, LOCK_USAGE, "fcntl(%1, %3{F_OFD_SETLK/F_OFD_SETLKW}, " LOCK_FORM,
     "one that the open file description owns")
{
    return set_lock(arguments, INT(2) ? F_OFD_SETLKW : F_OFD_SETLK);
}

VERB(getlk, "FD", "fcntl(%1, F_GETLK, &lock), lock.l_type",
     "\"F_UNLCK\", or another's \"F_RDLCK\" or \"F_WRLCK\"", .result = RESULT_TEXT,
     .read_only = true)
{
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET};

    if (fcntl(INT(0), F_GETLK, &lock) != 0)
        return -1;
    if (lock.l_type == F_UNLCK)
        return call_append(reply, "", "F_UNLCK");
    return call_append(reply, "", lock.l_type == F_RDLCK ? "F_RDLCK" : "F_WRLCK");
}

VERB(lockedby, "FD PROCESS", "fcntl(%1, F_GETLK, &lock), lock.l_pid == %2",
     "1 if F_GETLK names that process, else 0", .read_only = true)
{
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET};

    if (fcntl(INT(0), F_GETLK, &lock) != 0)
        return -1;
    return lock.l_type != F_UNLCK && lock.l_pid == INT(1);
}

VERB(flock, "FD read|write|unlock [wait]", "flock(%1, %2{LOCK_SH/LOCK_EX/LOCK_UN}%3{|LOCK_NB/})",
     "a lock on the whole file")
{
    static const int operations[] = {LOCK_SH, LOCK_EX, LOCK_UN};

    return flock(INT(0), operations[INT(1)] | (INT(2) ? 0 : LOCK_NB));
}
