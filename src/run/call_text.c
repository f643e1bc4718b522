#include "run/call_text.h"

#include "tracer/arguments.h"
#include "tracer/remote.h"

#include <fcntl.h>
#include <inttypes.h>
#include <sched.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>

#define DATA_SHOWN 32
#define TEXT_SHOWN 256

struct constant {
    unsigned value;
    const char *name;
};

#define C(name)     \
    {               \
        name, #name \
    }
#define CONSTANTS(...)        \
    (const struct constant[]) \
    {                         \
        __VA_ARGS__,          \
        {                     \
            0, NULL           \
        }                     \
    }

/* "A|B|0x40", after a start that may be empty. Of two that share bits, the wider comes first. */
static struct string flags_text(const char *start, unsigned bits, const struct constant *flag)
{
    struct string text = format_string("%s", start);

    for (; flag->name; flag++) {
        if (!flag->value || (bits & flag->value) != flag->value)
            continue;
        text = format_string("%s%s%s", text.text, *text.text ? "|" : "", flag->name);
        bits &= ~flag->value;
    }
    return bits || !*text.text ? format_string("%s%s%#x", text.text, *text.text ? "|" : "", bits)
                               : text;
}

static struct string choice_text(unsigned value, const struct constant *choice)
{
    while (choice->name && choice->value != value)
        choice++;
    return choice->name ? format_string("%s", choice->name) : format_string("%d", (int)value);
}

static struct string open_flags_text(unsigned flags)
{
    return flags_text(
        choice_text(flags & O_ACCMODE, CONSTANTS(C(O_RDONLY), C(O_WRONLY), C(O_RDWR))).text,
        flags & ~O_ACCMODE,
        CONSTANTS(C(O_PATH), C(O_CREAT), C(O_TMPFILE), C(O_EXCL), C(O_TRUNC), C(O_APPEND),
                  C(O_NOCTTY), C(O_NONBLOCK), C(O_SYNC), C(O_DSYNC), C(O_DIRECT), C(O_NOATIME),
                  C(O_NOFOLLOW), C(O_DIRECTORY), C(O_CLOEXEC)));
}

static struct string quoted(const char *bytes, size_t size, size_t shown)
{
    struct string text = {"\""};
    size_t end = 1, at = 0;

    /* A piece ends at each byte that C has its own escape for. */
    while (at < MIN(size, shown) && end < sizeof(text.text) / 2) {
        char piece[TEXT_SHOWN + 1] = "";
        size_t length = 0;

        while (at + length < MIN(size, shown) && !strchr("\"\\", bytes[at + length]))
            length++;
        memcpy(piece, bytes + at, length);
        end += strlen(text_escape_into(text.text + end, sizeof(text.text) - 8 - end, piece));
        at += length;
        if (at < MIN(size, shown)) {
            end += snprintf(text.text + end, 3, "\\%c", bytes[at] ?: '0');
            at++;
        }
    }
    snprintf(text.text + end, 5, "\"%s", at < size ? "..." : "");
    return text;
}

static struct string quoted_text(const char *text)
{
    return quoted(text, strlen(text), TEXT_SHOWN);
}

static struct string data_text(const struct call *call, uint64_t address, uint64_t size)
{
    char bytes[DATA_SHOWN];
    size_t got = remote_read(call->task->tid, address, bytes, MIN(size, sizeof(bytes)));

    return got || !size ? quoted(bytes, size, got) : format_string("%#" PRIx64, address);
}

static struct string words_text(const struct lines *words)
{
    struct string text = {""};

    for (size_t i = 0; i < words->count; i++)
        text = format_string("%s%s%s", text.text, i ? ", " : "",
                             quoted(words->items[i], strlen(words->items[i]), DATA_SHOWN).text);
    return format_string("{%s}", text.text);
}

static struct string lock_text(const struct call *call)
{
    const struct lock_span *span = &call->lock.span;

    if (!call->description)
        return format_string("&lock");
    return format_string("{%s, %" PRId64 ", %" PRIu64 "}",
                         call->unlocks     ? "F_UNLCK"
                         : span->exclusive ? "F_WRLCK"
                                           : "F_RDLCK",
                         span->start,
                         span->end == LOCK_END ? 0 : (uint64_t)span->end - span->start + 1);
}

static struct string constant_text(char letter, unsigned value)
{
    switch (letter) {
    case 'c':
        return flags_text("", value, CONSTANTS(C(O_CLOEXEC), C(O_NONBLOCK), C(O_DIRECT)));
    case 'K':
        return choice_text(value, CONSTANTS(C(F_DUPFD), C(F_DUPFD_CLOEXEC), C(F_SETFD), C(F_SETLK),
                                            C(F_SETLKW), C(F_OFD_SETLK), C(F_OFD_SETLKW)));
    case 'F':
        return flags_text("", value, CONSTANTS(C(LOCK_SH), C(LOCK_EX), C(LOCK_UN), C(LOCK_NB)));
    case 'S':
        return choice_text(value, CONSTANTS(C(SEEK_SET), C(SEEK_CUR), C(SEEK_END)));
    case 'M':
        return flags_text("", value, CONSTANTS(C(MAP_SHARED), C(MAP_PRIVATE), C(MAP_FIXED)));
    case 'R':
        return flags_text("", value, CONSTANTS(C(PROT_READ), C(PROT_WRITE), C(PROT_EXEC)));
    case 'D':
        return choice_text(value, CONSTANTS(C(AF_UNIX), C(AF_INET), C(AF_INET6), C(AF_NETLINK)));
    case 'T':
        return flags_text(choice_text(value & 0xf, CONSTANTS(C(SOCK_STREAM), C(SOCK_DGRAM),
                                                             C(SOCK_SEQPACKET), C(SOCK_RAW)))
                              .text,
                          value & ~0xfU, CONSTANTS(C(SOCK_CLOEXEC), C(SOCK_NONBLOCK)));
    case 'C':
        return flags_text("", value, CONSTANTS(C(FD_CLOEXEC)));
    case 'U':
        return flags_text("", value, CONSTANTS(C(AT_REMOVEDIR)));
    case 'I':
        return choice_text(value, CONSTANTS(C(FIOCLEX), C(FIONCLEX), C(TIOCGPTPEER)));
    case 'd':
        return choice_text(value, CONSTANTS({(unsigned)AT_FDCWD, "AT_FDCWD"}));
    case 'x':
        return format_string("%#x", value);
    default:
        return format_string("%d", (int)value);
    }
}

static struct string argument_text(const struct call *call, size_t index, size_t *paths)
{
    uint64_t value = call->arguments[index];
    char text[TEXT_SHOWN + 2];
    int flags = call_open_flags(call);

    if (call_is(call, "waitid") && index == 0)
        return choice_text(value, CONSTANTS(C(P_ALL), C(P_PID), C(P_PGID)));
    if (call->type == CALL_WAIT && call->syscall->arguments[index] == 'x')
        return flags_text(
            "", value, CONSTANTS(C(WNOHANG), C(WEXITED), C(WUNTRACED), C(WCONTINUED), C(WNOWAIT)));
    switch (call->syscall->arguments[index]) {
    case '-':
        return format_string("...");
    case 'p':
        return quoted_text(call->paths[(*paths)++].typed);
    case 't':
        remote_read_string(call->task->tid, value, text, sizeof(text));
        return quoted_text(text);
    case 'o':
    case 'H':
        return open_flags_text(flags < 0 ? (unsigned)value : (unsigned)flags);
    case 'm':
        return flags < 0 || flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE
                   ? format_string("%#o", (unsigned)value)
                   : format_string("%s", "");
    case 'w':
        return data_text(call, value, call->arguments[index + 1]);
    case 'r':
        return format_string("buf");
    case 'a':
        return value ? format_string("%#" PRIx64, value) : format_string("NULL");
    case 'z':
        return format_string("%" PRId64, (int64_t)value);
    case 'v':
        return words_text(&call->words);
    case 'L':
        return lock_text(call);
    case 'W':
        return format_string(value ? "&status" : "NULL");
    case 'P':
        return format_string("fds");
    default:
        return constant_text(call->syscall->arguments[index], (unsigned)value);
    }
}

/* Whether the C library made it for an older function, which has no directories and no flags. */
static bool is_plain(const struct call *call)
{
    for (size_t i = 0; i < 2; i++)
        if (call->paths[i].typed && call->paths[i].directory != AT_FDCWD)
            return false;
    return !(unsigned)(call_argument(call, 'c', 0) | call_argument(call, 'x', 0) |
                       call_argument(call, 'U', 0));
}

static const char *plain_name(const struct call *call)
{
    static const char *const names[][2] = {
        {"openat", "open"},     {"unlinkat", "unlink"},   {"linkat", "link"},
        {"renameat", "rename"}, {"renameat2", "rename"},  {"mkdirat", "mkdir"},
        {"mknodat", "mknod"},   {"symlinkat", "symlink"}, {"pipe2", "pipe"},
        {"dup3", "dup2"},       {"pread64", "pread"},     {"pwrite64", "pwrite"}};

    for (size_t i = 0; i < sizeof(names) / sizeof(names[0]); i++)
        if (call_is(call, names[i][0]) && is_plain(call))
            return names[i][1];
    return NULL;
}

const char *call_name(const struct call *call)
{
    return call_is(call, "wait4") ? "waitpid" : plain_name(call) ?: call->syscall->name;
}

static struct string passed_text(const struct call *call)
{
    struct string text = {""};

    for (size_t i = 0; i < call->passed_count; i++)
        text = format_string("%s%s%d", text.text, i ? ", " : "with fd ", call->passed[i]);
    return text;
}

struct string call_text(const struct call *call)
{
    const char *letters = call->syscall->arguments;
    bool plain = plain_name(call);
    struct string text = {""};
    size_t paths = 0;

    if (call->type == CALL_EXIT)
        return WIFEXITED(call->result) ? format_string("exit(%d)", WEXITSTATUS((int)call->result))
                                       : format_string("a signal");
    if (call_is(call, "clone"))
        return format_string("clone(%s)",
                             call->arguments[0] & CLONE_THREAD ? "a thread" : "CLONE_FILES");
    if (call->type == CALL_SEND || call->type == CALL_RECEIVE)
        return format_string("%s(%d, &message%s%s)", call_name(call), call->fd,
                             call->type == CALL_SEND && call->passed_count ? " " : "",
                             call->type == CALL_SEND ? passed_text(call).text : "");
    for (size_t i = 0; letters[i]; i++) {
        struct string argument = argument_text(call, i, &paths);

        if (*argument.text && !(plain && strchr("dcxU", letters[i])))
            text = format_string("%s%s%s", text.text, *text.text ? ", " : "", argument.text);
    }
    return format_string("%s(%s)", call_name(call), text.text);
}

struct origin *call_own_origin(const struct call *call)
{
    const struct stack *stack = origin_stack(call->origin);
    bool bystander = call->type == CALL_EXIT && WIFEXITED(call->result) && stack->count &&
                     !strcasestr(stack->frames[0]->function ?: "", "exit");

    return bystander ? NULL : call->origin;
}

struct label wait_status_text(int status)
{
    return WIFEXITED(status) ? text_label("exited with %d", WEXITSTATUS(status))
                             : text_label("was killed by %s", text_signal(WTERMSIG(status)).text);
}

struct string call_result_text(const struct call *call)
{
    int64_t result = call->result;

    if (!call->finished)
        return format_string("blocks");
    if (call->type == CALL_EXIT)
        return WIFEXITED(result)
                   ? format_string("exited")
                   : format_string("killed by %s", text_signal(WTERMSIG(result)).text);
    if (result < 0)
        return format_string("-1 %s (%s)", text_errno((int)-result).text, strerror((int)-result));
    if (call->type == CALL_EXEC)
        return format_string("the new program runs");
    if (call->type == CALL_PIPE)
        return format_string("0, with fds %d and %d", call->made[0], call->made[1]);
    if (call->type == CALL_MAP)
        return format_string("%#" PRIx64, result);
    if (call->type == CALL_RECEIVE && call->passed_count)
        return format_string("%" PRId64 ", %s", result, passed_text(call).text);
    if (call->type == CALL_READ && result == 0 && call->arguments[2])
        return format_string("0 (end of file)");
    if (strchr(call->syscall->arguments, 'r'))
        return format_string("%" PRId64 " %s", result,
                             data_text(call, call->arguments[1], result).text);
    return format_string("%" PRId64, result);
}

const char *path_below(const char *path, const char *folder)
{
    size_t length = strlen(folder);

    if (strncmp(path, folder, length) != 0 || length < 2)
        return path;
    return path[length] == '/' ? path + length + 1 : path[length] ? path : ".";
}

struct string description_text(const struct traced_description *description, const char *folder)
{
    const struct traced_file *file = description->file;

    if (S_ISFIFO(file->facts.mode) && *file->path != '/')
        return format_string("the %s end of pipe %" PRIu64,
                             description->flags & O_WRONLY ? "write" : "read", file->facts.key.ino);
    if (S_ISSOCK(file->facts.mode) && *file->path != '/')
        return format_string("socket %" PRIu64, file->facts.key.ino);
    return format_escaped(*file->path ? path_below(file->path, folder) : "an unknown file");
}

struct string frame_text(const struct frame *frame)
{
    if (!frame)
        return format_string("%s", "");
    if (frame->file)
        return format_string("%s:%d", format_escaped(text_last_name(frame->file)).text,
                             frame->line);
    if (frame->function)
        return format_string("%s in %s", format_escaped(frame->function).text,
                             format_escaped(frame->module).text);
    return format_string("%s+%#" PRIx64, format_escaped(frame->module).text, frame->offset);
}
