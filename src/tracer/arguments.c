#include "tracer/arguments.h"

#include "base/memory.h"
#include "base/process.h"
#include "base/text.h"
#include "tracer/remote.h"

#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/file.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

#define WORDS_MAX 8

uint64_t call_argument(const struct call *call, char letter, uint64_t otherwise)
{
    const char *found = strchr(call->syscall->arguments, letter);

    return found ? call->arguments[found - call->syscall->arguments] : otherwise;
}

bool call_is(const struct call *call, const char *name)
{
    return strcmp(call->syscall->name, name) == 0;
}

int call_open_flags(const struct call *call)
{
    uint64_t flags;

    if (call_is(call, "creat"))
        return O_WRONLY | O_CREAT | O_TRUNC;
    if (call_is(call, "openat2") && REMOTE_GET(call->task->tid, call->arguments[2], &flags))
        return (int)flags;
    return call->paths[0].typed ? (int)call_argument(call, 'o', -1) : -1;
}

/* The path as we can follow it: from that thread's root, directory or descriptor. */
static char *path_from_here(pid_t tid, const struct call_path *path)
{
    static const char self[] = "/proc/self/";
    char *whole = strncmp(path->typed, self, strlen(self)) == 0
                      ? must_format("/proc/%d/%s", tid, path->typed + strlen(self))
                  : *path->typed == '/' ? must_format("/proc/%d/root%s", tid, path->typed)
                  : path->directory == AT_FDCWD
                      ? must_format("/proc/%d/cwd/%s", tid, path->typed)
                      : must_format("/proc/%d/fd/%d/%s", tid, path->directory, path->typed);

    for (size_t length = strlen(whole); whole[length - 1] == '/';)
        whole[--length] = '\0';
    return whole;
}

static void locate(pid_t tid, struct call_path *path, int flags)
{
    char *whole = path_from_here(tid, path);
    char *last = strrchr(whole, '/');
    char parent[PATH_MAX] = "";

    path->facts = file_facts_of(whole, *path->typed ? flags : 0);
    *last++ = '\0';

    int fd = open(whole, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (fd >= 0 &&
        readlink(text_label("/proc/self/fd/%d", fd).text, parent, sizeof(parent) - 1) > 0)
        path->absolute = must_format("%s/%s", parent[1] ? parent : "", last);
    if (fd >= 0)
        close(fd);
    free(whole);
}

static void read_words(struct call *call, uint64_t list)
{
    uint64_t addresses[WORDS_MAX + 1];
    size_t count = remote_read(call->task->tid, list, addresses, sizeof(addresses)) / sizeof(list);
    char word[256];

    for (size_t i = 0; i < count && addresses[i]; i++) {
        remote_read_string(call->task->tid, addresses[i], word, sizeof(word));
        lines_add(&call->words, "%s", i < WORDS_MAX ? word : "...");
    }
}

static int64_t lock_base(const struct call *call, short whence)
{
    struct descriptor_info info = {0};

    if (whence == SEEK_END) {
        traced_file_refresh(call->description->file, call->task->tid, call->fd);
        return call->description->file->facts.size;
    }
    if (whence == SEEK_CUR)
        process_read_descriptor(call->task->tid, call->fd, &info);
    return info.offset;
}

/* A range that overflows is refused by the kernel, so it does not matter what it comes to here. */
static void read_lock(struct call *call)
{
    int command = (int)call->arguments[1];
    struct traced_lock *lock = &call->lock;
    struct flock asked = {.l_type = F_UNLCK};

    *lock = (struct traced_lock){lock_span_whole(LOCK_FLOCK), call->description,
                                 call->description->id, call_origin(call)};
    if (call_is(call, "flock")) {
        lock->span.exclusive = command & LOCK_EX;
        call->unlocks = command & LOCK_UN;
        return;
    }
    remote_read(call->task->tid, call->arguments[2], &asked, sizeof(asked));

    uint64_t start = (uint64_t)lock_base(call, asked.l_whence) + asked.l_start;
    lock->span = (struct lock_span){
        LOCK_FCNTL, asked.l_type == F_WRLCK, (int64_t)(start + MIN(asked.l_len, 0)),
        asked.l_len ? (int64_t)(start + MAX(asked.l_len, 0) - 1) : LOCK_END};
    call->unlocks = asked.l_type == F_UNLCK;
    if (command == F_SETLK || command == F_SETLKW)
        lock->owner = call->task->table;
}

static void read_path(const struct tasks *tasks, struct call *call, size_t index)
{
    const char *letters = call->syscall->arguments;
    struct call_path *path = &call->paths[call->paths[0].typed != NULL];
    bool follows = call->type == CALL_EXEC || (call_is(call, "linkat") && index == 1 &&
                                               call->arguments[4] & AT_SYMLINK_FOLLOW);
    char typed[PATH_MAX];

    *typed = '\0';
    if (call->type != CALL_OPEN || !tasks->skips_open_paths)
        remote_read_string(call->task->tid, call->arguments[index], typed, sizeof(typed));
    path->typed = must(strdup(typed));
    path->directory =
        index && letters[index - 1] == 'd' ? (int)call->arguments[index - 1] : AT_FDCWD;
    if ((call->type != CALL_OPEN || tasks->locates_opens) && !tasks->serves_fuse)
        locate(call->task->tid, path, follows ? 0 : AT_SYMLINK_NOFOLLOW);
}

void arguments_read(struct tasks *tasks, struct call *call)
{
    struct task *task = call->task;

    for (size_t i = 0; call->syscall->arguments[i]; i++) {
        if (call->syscall->arguments[i] == 'p')
            read_path(tasks, call, i);
        if (call->syscall->arguments[i] == 'v')
            read_words(call, call->arguments[i]);
    }
    call->fd = (int)call_argument(call, 'f', -1);

    /* Some programs close every number that there could be. */
    const struct descriptor *slot = table_find(task->table, call->fd);
    if (!slot && call->type != CALL_CLOSE)
        slot = task_adopt(tasks, task, call->fd, NULL);
    call->description = slot ? description_hold(slot->description) : NULL;
    if (call->type == CALL_LOCK && slot)
        read_lock(call);
}

bool arguments_read_message(struct call *call)
{
    struct msghdr message;
    _Alignas(struct cmsghdr) char control[2048];

    if (!REMOTE_GET(call->task->tid, call->arguments[1], &message) || !message.msg_controllen)
        return false;
    if (call->type == CALL_RECEIVE && !call->finished)
        return true;
    message.msg_controllen = remote_read(call->task->tid, (uintptr_t)message.msg_control, control,
                                         MIN(message.msg_controllen, sizeof(control)));
    message.msg_control = control;
    for (struct cmsghdr *part = CMSG_FIRSTHDR(&message); part; part = CMSG_NXTHDR(&message, part)) {
        size_t size =
            MIN(part->cmsg_len, (size_t)(control + message.msg_controllen - (char *)part));

        for (size_t at = CMSG_LEN(0); part->cmsg_level == SOL_SOCKET &&
                                      part->cmsg_type == SCM_RIGHTS && at + sizeof(int) <= size;
             at += sizeof(int))
            memcpy(APPEND(call->passed, call->passed_count), (char *)part + at, sizeof(int));
    }
    return true;
}
