#include "script/verbs/calls.h"

#include <string.h>

#define HELP_COLUMN 30

#define LOCK_USAGE "FD read|write|unlock [wait] [OFFSET] [SIZE]"
#define LOCK_FORM "{%2{F_RDLCK/F_WRLCK/F_UNLCK}, %4{0}, %5{0}})"
#define STAT_FIELD "st.st_%2{nlink/size/mtime/mode}"

/* clang-format off */
const struct verb verbs[] = {
    {.help = "Descriptors"},
    {"open", "PATH [FLAGS]", "open(%1, %2{O_RDONLY})",
     "open a file", .call = call_open, .gives = NAME_FD},
    {"openat", "FD PATH [FLAGS]", "openat(%1, %2, %3{O_RDONLY})",
     "open a file in an open directory", .call = call_openat, .gives = NAME_FD},
    {"reopen", "PROCESS FD [FLAGS]", "open(\"/proc/<%1>/fd/<%2>\", %3{O_RDONLY})",
     "open a process's file again through /proc", .call = call_reopen, .gives = NAME_FD},
    {"close", "FD", "close(%1)",
     "close a descriptor", .call = call_close, .may_release = true},
    {"dup", "FD", "dup(%1)",
     "copy a descriptor to the lowest free number", .call = call_dup, .gives = NAME_FD},
    {"dup2", "FD FD", "dup2(%1, %2)",
     "copy the first over the second", .call = call_dup2, .gives = NAME_FD, .may_release = true},
    {"cloexec", "FD", "fcntl(%1, F_SETFD, FD_CLOEXEC)",
     "have exec close it", .call = call_cloexec},

    {.help = "Open files"},
    {"read", "FD [LENGTH]", "read(%1, buf, %2{255})",
     "the text at the offset", .call = call_read, .result = RESULT_TEXT},
    {"pread", "FD OFFSET [LENGTH]", "pread(%1, buf, %3{255}, %2)",
     "the text at OFFSET", .call = call_pread, .result = RESULT_TEXT, .read_only = true},
    {"readall", "FD", "read(%1, ...) /* to the end */",
     "read to the end, and count the bytes", .call = call_readall},
    {"write", "FD DATA", "write(%1, %2)",
     "write once, at the offset", .call = call_write},
    {"pwrite", "FD DATA OFFSET", "pwrite(%1, %2, %3)",
     "write once, at OFFSET", .call = call_pwrite},
    {"seek", "FD OFFSET [end]", "lseek(%1, %2, %3{SEEK_SET/SEEK_END})",
     "move the offset", .call = call_seek},
    {"tell", "FD", "lseek(%1, 0, SEEK_CUR)",
     "the offset", .call = call_tell, .read_only = true},
    {"seekhole", "FD", "lseek(%1, 0, SEEK_HOLE)",
     "move to the first hole, or the end", .call = call_seekhole},
    {"fsync", "FD", "fsync(%1)",
     "write the file to storage", .call = call_fsync},
    {"fdatasync", "FD", "fdatasync(%1)",
     "write its data to storage", .call = call_fdatasync},
    {"ftruncate", "FD SIZE", "ftruncate(%1, %2)",
     "set its size", .call = call_ftruncate},
    {"fallocate", "FD SIZE", "fallocate(%1, 0, 0, %2)",
     "reserve space for it", .call = call_fallocate},
    {"fstat", "FD nlink|size|mtime|mode", "fstat(%1, &st), " STAT_FIELD,
     "one of its attributes", .call = call_fstat, .read_only = true},
    {"fstatfs", "FD", "fstatfs(%1, &fs)",
     "ask about its filesystem", .call = call_fstatfs, .read_only = true},
    {"fchmod", "FD MODE", "fchmod(%1, %2)",
     "set its permissions", .call = call_fchmod},
    {"fchown", "FD", "fchown(%1, geteuid(), getegid())",
     "give it to oneself", .call = call_fchown},
    {"futimens", "FD NUMBER", "futimens(%1, {{%2}, {%2}})",
     "set its times, in seconds since 1970", .call = call_futimens},
    {"fsetxattr", "FD TEXT", "fsetxattr(%1, \"user.note\", %2, ...)",
     "set the attribute user.note", .call = call_fsetxattr},
    {"fgetxattr", "FD", "fgetxattr(%1, \"user.note\", buf, 255)",
     "the text of user.note", .call = call_fgetxattr, .result = RESULT_TEXT, .read_only = true},
    {"flistxattr", "FD", "flistxattr(%1, buf, sizeof buf)",
     "the names of its user attributes", .call = call_flistxattr, .result = RESULT_TEXT,
     .read_only = true},
    {"fremovexattr", "FD", "fremovexattr(%1, \"user.note\")",
     "remove user.note", .call = call_fremovexattr},
    {"copy", "FD FD SIZE", "copy_file_range(%1, NULL, %2, NULL, %3, 0)",
     "copy from the first to the second", .call = call_copy},
    {"sendfile", "FD FD SIZE", "sendfile(%1, %2, NULL, %3)",
     "copy to the first from the second", .call = call_sendfile},

    {.help = "Names"},
    {"put", "PATH DATA", "write_file(%1, %2)",
     "create or truncate, write it all, and close", .call = call_put},
    {"get", "PATH", "read_file(%1)",
     "open, read the text, and close", .call = call_get, .result = RESULT_TEXT, .read_only = true},
    {"stat", "PATH nlink|size|mtime|mode", "stat(%1, &st), " STAT_FIELD,
     "one of a file's attributes", .call = call_stat, .read_only = true},
    {"same", "FD PATH", "fstat(%1, &a), stat(%2, &b), a.st_ino == b.st_ino",
     "1 if they are one file, else 0", .call = call_same, .read_only = true},
    {"truncate", "PATH SIZE", "truncate(%1, %2)",
     "set a file's size", .call = call_truncate},
    {"unlink", "PATH", "unlink(%1)",
     "remove a name", .call = call_unlink},
    {"link", "PATH PATH", "link(%1, %2)",
     "give a file another name", .call = call_link},
    {"linkat", "FD PATH", "linkat(..., \"/proc/self/fd/<%1>\", ..., %2, ...)",
     "give an open file a name", .call = call_linkat},
    {"symlink", "PATH PATH", "symlink(%1, %2)",
     "make the second a symbolic link to the first", .call = call_symlink},
    {"rename", "PATH PATH", "rename(%1, %2)",
     "move a name, replacing any that is there", .call = call_rename},
    {"mkdir", "PATH", "mkdir(%1, 0755)",
     "make a directory", .call = call_mkdir},
    {"rmdir", "PATH", "rmdir(%1)",
     "remove an empty directory", .call = call_rmdir},
    {"mkfifo", "PATH", "mkfifo(%1, 0644)",
     "make a named pipe", .call = call_mkfifo},
    {"chdir", "[PATH]", "chdir(%1{top})",
     "enter a directory, or go back to the top", .call = call_chdir, .may_release = true},
    {"fchdir", "FD", "fchdir(%1)",
     "enter an open directory", .call = call_fchdir, .may_release = true},
    {"ls", "[PATH]", "scandir(%1{\".\"}, ...)",
     "the names in a directory, sorted", .call = call_ls, .result = RESULT_TEXT, .read_only = true},
    {"readdir", "FD", "readdir(fdopendir(dup(%1)))",
     "the names in an open directory, sorted", .call = call_readdir, .result = RESULT_TEXT,
     .read_only = true},

    {.help = "Locks"},
    {"lock", LOCK_USAGE, "fcntl(%1, %3{F_SETLK/F_SETLKW}, " LOCK_FORM,
     "a record lock, which the process owns", .call = call_lock},
    {"ofdlock", LOCK_USAGE, "fcntl(%1, %3{F_OFD_SETLK/F_OFD_SETLKW}, " LOCK_FORM,
     "one that the open file description owns", .call = call_ofdlock},
    {"getlk", "FD", "fcntl(%1, F_GETLK, &lock), lock.l_type",
     "\"F_UNLCK\", or another's \"F_RDLCK\" or \"F_WRLCK\"", .call = call_getlk,
     .result = RESULT_TEXT, .read_only = true},
    {"flock", "FD read|write|unlock [wait]", "flock(%1, %2{LOCK_SH/LOCK_EX/LOCK_UN}%3{|LOCK_NB/})",
     "a lock on the whole file", .call = call_flock},

    {.help = "Mappings, streams and asynchronous writes"},
    {"mmap", "FD SIZE [ro|private]",
     "mmap(0, %2, %3{PROT_READ|PROT_WRITE/PROT_READ/PROT_READ|PROT_WRITE}, "
     "%3{MAP_SHARED/MAP_SHARED/MAP_PRIVATE}, %1, 0)",
     "map the start of a file", .call = call_mmap, .result = RESULT_VARIES, .gives = NAME_MAP},
    {"peek", "MAP LENGTH [OFFSET]", "memcpy(buf, %1 + %3{0}, %2)",
     "the text in a mapping", .call = call_peek, .result = RESULT_TEXT, .read_only = true},
    {"poke", "MAP TEXT [OFFSET]", "memcpy(%1 + %3{0}, %2, ...)",
     "store text in a mapping", .call = call_poke},
    {"msync", "MAP", "msync(%1, length, MS_SYNC)",
     "write a mapping back", .call = call_msync},
    {"munmap", "MAP", "munmap(%1, length)",
     "remove a mapping", .call = call_munmap, .may_release = true},
    {"shm", "", "shm_open(name, O_RDWR|O_CREAT|O_EXCL, 0600); shm_unlink(name)",
     "a shared memory object, already unlinked", .call = call_shm, .gives = NAME_FD},
    {"fopen", "PATH r|w|a", "fopen(%1, \"%2{r/w/a}\")",
     "open a buffered stream", .call = call_fopen, .result = RESULT_VARIES, .gives = NAME_STREAM},
    {"fdopen", "FD r|w|a", "fdopen(%1, \"%2{r/w/a}\")",
     "put a stream on a descriptor", .call = call_fdopen, .result = RESULT_VARIES,
     .gives = NAME_STREAM},
    {"fileno", "STREAM", "fileno(%1)",
     "the descriptor under a stream", .call = call_fileno, .gives = NAME_FD},
    {"fputs", "STREAM TEXT", "fputs(%2, %1)",
     "add text to a stream's buffer", .call = call_fputs, .result = RESULT_VARIES},
    {"fflush", "STREAM", "fflush(%1)",
     "write its buffer", .call = call_fflush},
    {"fclose", "STREAM", "fclose(%1)",
     "write its buffer, and close it", .call = call_fclose, .may_release = true},
    {"aio_write", "FD DATA", "aio_write({%1, %2})",
     "start a write at offset 0", .call = call_aio_write, .result = RESULT_VARIES,
     .gives = NAME_AIO},
    {"aio_return", "AIO", "aio_suspend(&%1, 1, NULL), aio_return(%1)",
     "wait for it, and give its result", .call = call_aio_return},

    {.help = "Pipes, sockets and terminals"},
    {"pipe", "", "pipe()",
     "a pipe: its read end and its write end", .call = call_pipe, .gives = NAME_FD,
     .gives_pair = true},
    {"socketpair", "", "socketpair(AF_UNIX, SOCK_STREAM, 0)",
     "two connected Unix sockets", .call = call_socketpair, .gives = NAME_FD, .gives_pair = true},
    {"tcp", "", "connect(), accept() /* on 127.0.0.1 */",
     "both ends of a TCP connection to oneself", .call = call_tcp, .gives = NAME_FD,
     .gives_pair = true},
    {"bind", "PATH", "socket(AF_UNIX, ...), bind(%1), listen()",
     "a Unix socket that listens on a new name", .call = call_bind, .gives = NAME_FD},
    {"connect", "PATH", "socket(AF_UNIX, ...), connect(%1)",
     "a Unix socket connected to that name", .call = call_connect, .gives = NAME_FD},
    {"linger", "FD NUMBER", "setsockopt(%1, SOL_SOCKET, SO_LINGER, {1, %2})",
     "have close wait that many seconds for the peer", .call = call_linger},
    {"stuff", "FD", "send(%1, ..., MSG_DONTWAIT) /* until EAGAIN */",
     "send until a socket takes no more", .call = call_stuff, .result = RESULT_VARIES},
    {"poll", "FD [MS]", "poll({%1, POLLIN}, 1, %2{0}), revents",
     "such as \"POLLIN|POLLHUP\", or \"\"", .call = call_poll, .result = RESULT_TEXT,
     .read_only = true},
    {"sendfd", "FD FD", "sendmsg(%1, {SCM_RIGHTS, %2}, 0)",
     "send the second over the first, a socket", .call = call_sendfd},
    {"recvfd", "FD", "recvmsg(%1, {SCM_RIGHTS}, 0)",
     "receive a descriptor", .call = call_recvfd, .gives = NAME_FD},
    {"openpty", "", "openpty()",
     "a pseudo-terminal: its master and its slave", .call = call_openpty, .gives = NAME_FD,
     .gives_pair = true},
    {"ctty", "FD", "setsid(), ioctl(%1, TIOCSCTTY, 0)",
     "become a terminal's controlling process", .call = call_ctty},
    {"async", "FD", "fcntl(%1, F_SETOWN, getpid()), fcntl(%1, F_SETFL, O_ASYNC)",
     "ask for SIGIO when input comes", .call = call_async},
    {"streams", "", "sysconf(_SC_XOPEN_STREAMS) > 0",
     "1 if the system has STREAMS, else 0", .call = call_streams, .read_only = true},

    {.help = "Processes"},
    {"fork", "CHILD", "%1 = fork()",
     "start a copy that has the same names", .call = call_fork, .role = ROLE_FORK,
     .result = RESULT_VARIES},
    {"exec", "[PATH]", "execv(%1{\"/proc/self/exe\"}, argv)",
     "run lastclose anew, or a copy from install", .call = call_exec, .role = ROLE_EXEC,
     .result = RESULT_VARIES, .may_release = true},
    {"install", "PATH", "copy_file(\"/proc/self/exe\", %1)",
     "copy lastclose there, as a program to exec", .call = call_install},
    {"exit", "", "exit(0)",
     "end the process", .call = call_exit, .role = ROLE_EXIT, .result = RESULT_VARIES,
     .may_release = true},
    {"catch", "SIGNAL", "sigaction(%1, {handler}, NULL)",
     "catch a signal, without SA_RESTART", .call = call_catch, .role = ROLE_CATCH},
    {"signals", "", "/* the signals that handler() saw */",
     "the signals caught since the last look", .call = call_signals, .result = RESULT_TEXT},
    {"await", "", "",
     "the result of a call that blocked, or ended in &", .role = ROLE_AWAIT},

    {.help = "Races"},
    {"replace", "PATH MS [unlink]", "/* for %2 ms: */ write_file(new), rename(new, %1)%3{/, unlink}",
     "keep renaming new versions over a file", .call = call_replace, .result = RESULT_VARIES},
    {"reread", "PATH MS [unlink]", "/* for %2 ms: */ read_file(%1), count bad reads",
     "keep reading it, and count the bad reads", .call = call_reread},
    {"populate", "PATH COUNT", "/* %2 times: */ creat() in %1",
     "make empty files in a directory", .call = call_populate},
    {"hoard", "COUNT", "/* %1 times: */ creat(), write(4096), mmap(), close(), unlink()",
     "make files of 4 KiB that only a mapping holds", .call = call_hoard},
    {"purge", "PATH", "/* in %1: */ while (readdir()) unlink()",
     "unlink each entry as it is listed; count them", .call = call_purge},

    {.help = "Lines with no process"},
    {"kill", "PROCESS SIGNAL", "kill(%1, %2)",
     "send a signal, and wait for the end if it kills", .role = ROLE_KILL,
     .result = RESULT_VARIES, .may_release = true},
    {"df", "", "df",
     "the bytes in use, by statfs", .call = call_df, .role = ROLE_DF, .read_only = true},
    {"du", "", "du",
     "the bytes in files that have a name", .call = call_du, .role = ROLE_DU, .read_only = true},
    {"events", "EVENT...", "",
     "expect these events of the last call, or none", .role = ROLE_EVENTS},
    {"fault", "ERRNO [PATH]", "lastclose fault add --times 1 --errno %1 --path %2{\"*\"}",
     "make one close fail", .role = ROLE_FAULT, .result = RESULT_VARIES},
    {"delay", "MS [PATH]", "lastclose fault add --times 1 --delay %1 --path %2{\"*\"}",
     "hold one close back", .role = ROLE_DELAY, .result = RESULT_VARIES},
    {"crash", "", "kill -9 lastclosefs, and every process",
     "kill the daemon, then every process", .role = ROLE_CRASH, .result = RESULT_VARIES},
    {"remount", "", "lastclosefs IMAGE MOUNTPOINT",
     "mount the image again", .role = ROLE_REMOUNT, .result = RESULT_VARIES},

    {.help = "Prose and headings"},
    {">", "PROSE", "", "narration", .role = ROLE_NARRATION},
    {"advice", "PROSE", "", "what to do in one's own code", .role = ROLE_ADVICE},
    {"title", "PROSE", "", "what the script shows", .role = ROLE_TITLE},
    {"covers", "CLAUSE...", "", "its clauses, such as C5", .role = ROLE_COVERS},
    {"mount", "OPTION...", "", "size=SIZE, nr_inodes=N, writeback_cache, image",
     .role = ROLE_MOUNT},
    {"check", "NAME", "", "begin one of a file's checks", .role = ROLE_CHECK},
    {"standard", "posix|linux", "", "who asks for the behaviour", .role = ROLE_STANDARD},
    {"cause", "PROSE", "", "the usual cause of a failure", .role = ROLE_CAUSE},
    {"lesson", "NAME", "", "the lesson that explains a check", .role = ROLE_LESSON},
    {"repeat", "COUNT", "", "how many times a check is run", .role = ROLE_REPEAT},

    {"available", .call = call_available},
    {"device", .call = call_device},
    {"make_folder", .call = call_make_folder},
    {"remove_tree", .call = call_remove_tree},
    {"remove_folder", .call = call_remove_folder},
};
/* clang-format on */

const size_t verb_count = sizeof(verbs) / sizeof(verbs[0]);

const struct verb *verb_find(const char *name)
{
    for (const struct verb *verb = verbs; verb < verbs + verb_count; verb++)
        if (verb->name && verb->help && strcasecmp(name, verb->name) == 0)
            return verb;
    return NULL;
}

const struct verb *verb_of_call(call_function *call)
{
    for (const struct verb *verb = verbs; verb < verbs + verb_count; verb++)
        if (verb->call == call)
            return verb;
    return NULL;
}

void verb_print_help(FILE *out, const struct verb *verb)
{
    const char *names = verb->gives_pair ? "x y = " : verb->gives ? "x = " : "";
    int width = fprintf(out, "  %s%s %s", names, verb->name, verb->usage);

    if (width >= HELP_COLUMN) {
        fputc('\n', out);
        width = 0;
    }
    fprintf(out, "%*s%s\n", HELP_COLUMN - width, "", verb->help);
}

void verb_print_all(FILE *out)
{
    for (const struct verb *verb = verbs; verb < verbs + verb_count; verb++) {
        if (!verb->name)
            fprintf(out, "%s%s\n", verb == verbs ? "" : "\n", verb->help);
        else if (verb->help)
            verb_print_help(out, verb);
    }
}
