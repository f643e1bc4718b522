#include "tracer/effects.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/process.h"
#include "tracer/arguments.h"
#include "tracer/remote.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/close_range.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/time.h>
#include <unistd.h>

#define FUSE_DEVICE makedev(10, 229)

/* Closing any descriptor of a file drops the process's record locks on it, but for O_PATH. */
static void close_slot(struct call *call, struct descriptor *slot, struct origin *origin)
{
    struct traced_file *file = slot->description->file;
    const struct descriptor_table *table = call->task->table;

    if (!(slot->description->flags & O_PATH)) {
        for (size_t i = 0; i < file->lock_count; i++)
            if (file->locks[i].owner == table)
                origin_hold((*APPEND(call->lost, call->lost_count) = file->locks[i]).origin);
        locks_remove(file, table, lock_span_whole(LOCK_FCNTL));
    }
    *APPEND(call->closed, call->closed_count) = table_take(slot, origin);
}

void effects_close_all(struct call *call)
{
    FOR_EACH_DESCRIPTOR(each, call->task->table)
        close_slot(call, each, NULL);
}

static void unshare_table(struct tasks *tasks, struct task *task)
{
    struct descriptor_table *shared = task->table;

    if (shared->references > 1) {
        task->table = table_copy(shared);
        table_drop(&tasks->files, shared);
    }
}

static void close_some(struct tasks *tasks, struct call *call)
{
    unsigned first = call->arguments[0], last = call->arguments[1], flags = call->arguments[2];

    if (first > last || flags & ~(CLOSE_RANGE_UNSHARE | CLOSE_RANGE_CLOEXEC))
        return;
    if (flags & CLOSE_RANGE_UNSHARE)
        unshare_table(tasks, call->task);
    FOR_EACH_DESCRIPTOR(each, call->task->table) {
        /* A child that closes the rest means to keep these. */
        if ((unsigned)each->fd < first || (unsigned)each->fd > last)
            each->handed_over |= each->inherited && !call->task->process->has_execed;
        else if (flags & CLOSE_RANGE_CLOEXEC)
            each->cloexec = true;
        else
            close_slot(call, each, NULL);
    }
}

static void note_timer(struct call *call)
{
    struct itimerval timer = {.it_value.tv_sec = (unsigned)call->arguments[0]};
    int64_t *until = &call->task->process->timer_ns;

    if (call_is(call, "setitimer") && call->arguments[0] != ITIMER_REAL)
        return;
    if (call_is(call, "timer_settime") || *until == INT64_MAX ||
        (call_is(call, "setitimer") && !REMOTE_GET(call->task->tid, call->arguments[1], &timer)) ||
        timerisset(&timer.it_interval))
        *until = INT64_MAX;
    else if (timerisset(&timer.it_value))
        *until = clock_now_ns() + (MIN(timer.it_value.tv_sec, INT32_MAX) + 1) * NS_PER_S;
    else
        *until = 0;
}

static void send_descriptors(struct tasks *tasks, struct call *call)
{
    for (size_t i = 0; i < call->passed_count; i++) {
        const struct descriptor *slot = table_find(call->task->table, call->passed[i]);

        if (slot)
            in_flight_add(&tasks->files, slot->description);
    }
}

static void take_back_descriptors(struct tasks *tasks, struct call *call)
{
    for (size_t i = 0; i < call->passed_count; i++) {
        const struct descriptor *slot = table_find(call->task->table, call->passed[i]);

        if (slot)
            description_drop(&tasks->files,
                             in_flight_take(&tasks->files, slot->description->at_open.key));
    }
}

/* Holds the description. */
static struct traced_description *find_mapped(const struct traced_process *process, uint64_t start,
                                              uint64_t size)
{
    for (size_t i = 0; i < process->mapping_count; i++)
        if (process->mappings[i].start < start + size && start < process->mappings[i].end)
            return description_hold(process->mappings[i].description);
    return NULL;
}

bool effects_before(struct tasks *tasks, struct call *call)
{
    struct descriptor *slot = table_slot(call->task->table, call->fd);

    switch (call->type) {
    case CALL_CLOSE:
        if (!call->description) {
            call->result = -EBADF;
            return slot != NULL;
        }
        close_slot(call, slot, call_origin(call));
        return false;
    case CALL_CLOSE_RANGE:
        close_some(tasks, call);
        return true;
    case CALL_SEND:
        arguments_read_message(call);
        send_descriptors(tasks, call);
        return call->passed_count > 0;
    case CALL_RECEIVE:
        return arguments_read_message(call);
    case CALL_LOCK:
        /* To change its kind, flock() first lets go. */
        for (size_t i = 0; call->description && i < call->description->file->lock_count; i++) {
            const struct traced_lock *old = &call->description->file->locks[i];

            if (old->owner == call->lock.owner && old->span.family == LOCK_FLOCK &&
                call_is(call, "flock") && old->span.exclusive != call->lock.span.exclusive)
                locks_remove(call->description->file, old->owner, old->span);
        }
        if (call->description && call->unlocks)
            locks_remove(call->description->file, call->lock.owner, call->lock.span);
        return true;
    case CALL_EXEC:
        call_origin(call);
        image_remember(call->task->process->image, call->task->tid);
        return true;
    case CALL_UNMAP:
        call->description =
            find_mapped(call->task->process, call->arguments[0], call->arguments[1]);
        return call->description != NULL;
    case CALL_ASK_CLOEXEC:
        /* A child that finds the flag clear has no need to clear it. */
        if (call->description && !call->task->process->has_execed)
            slot->handed_over |= !slot->cloexec;
        return false;
    case CALL_TIMER:
        note_timer(call);
        return false;
    default:
        return true;
    }
}

static struct descriptor *install_new(struct tasks *tasks, struct call *call, int fd, int flags)
{
    struct task *task = call->task;
    struct descriptor_info info = {0};

    if (flags < 0) {
        process_read_descriptor(task->tid, fd, &info);
        flags = info.flags;
    }

    struct traced_description *description =
        description_new(&tasks->files, task->tid, fd, flags, call_origin(call));
    struct descriptor *slot =
        table_install(&tasks->files, task->table, fd, description, call_origin(call));
    slot->cloexec = flags & O_CLOEXEC;
    slot->handed_over = !task->process->has_execed;
    tasks->serves_fuse |= description->file->facts.special == FUSE_DEVICE;
    return slot;
}

static void install_pair(struct tasks *tasks, struct call *call)
{
    struct traced_file *ends[2];

    if (!REMOTE_GET(call->task->tid, call_argument(call, 'P', 0), &call->made))
        return;
    for (size_t i = 0; i < 2; i++) {
        ends[i] = install_new(tasks, call, call->made[i], -1)->description->file;
        ends[i]->is_private = ends[i]->facts.known;
    }
    for (size_t i = 0; i < 2 && ends[0] != ends[1]; i++)
        ends[i]->peer = ends[!i]->facts.key.ino;
}

static void install_copy(struct tasks *tasks, struct call *call)
{
    int fd = call->made[0] = (int)call->result;
    struct descriptor *slot = table_find(call->task->table, fd);

    if (!call->description)
        return;
    if (fd != call->fd || !slot) {
        if (slot)
            close_slot(call, slot, NULL);
        slot = table_install(&tasks->files, call->task->table, fd,
                             description_hold(call->description), call_origin(call));
        slot->cloexec = call_argument(call, 'c', 0) & O_CLOEXEC ||
                        (int)call_argument(call, 'K', 0) == F_DUPFD_CLOEXEC;
    }
    /* Whoever asks for a number means something by it, and no longer by the one that open gave. */
    if (call_is(call, "dup2") || call_is(call, "dup3")) {
        struct descriptor *source = table_find(call->task->table, call->fd);

        if (source && source->made == source->description->opened)
            source->handed_over = false;
        slot->handed_over = true;
    }
}

static void set_cloexec(struct call *call, struct descriptor *slot)
{
    slot->cloexec = call_is(call, "ioctl") ? (unsigned)call->arguments[1] == FIOCLEX
                                           : call->arguments[2] & FD_CLOEXEC;
    slot->handed_over = !slot->cloexec && !call->task->process->has_execed;
}

static void finish_exec(struct tasks *tasks, struct call *call)
{
    struct traced_process *process = call->task->process;
    char comm[COMM_SIZE + 1] = "\n";

    unshare_table(tasks, call->task);
    FOR_EACH_DESCRIPTOR(each, call->task->table)
        if (each->cloexec)
            close_slot(call, each, NULL);
    for (size_t i = 0; i < call->task->table->count; i++) {
        origin_drop(call->task->table->slots[i].closed);
        call->task->table->slots[i].closed = NULL;
    }
    process_unmap(tasks, process, 0, UINT64_MAX);
    image_drop(process->image);
    process->image = image_new(process->pid);
    process->has_execed = true;
    process_read(process->pid, "comm", comm, sizeof(comm));
    snprintf(process->comm, sizeof(process->comm), "%.*s", (int)strlen(comm) - 1, comm);
}

static void change_mappings(struct tasks *tasks, struct call *call)
{
    struct traced_process *process = call->task->process;
    uint64_t start = call->type == CALL_MAP ? (uint64_t)call->result : call->arguments[0];
    uint64_t end = start + roundup(call->arguments[1], (uint64_t)getpagesize());

    process_unmap(tasks, process, start, end);
    if (call->type == CALL_MAP && call->description)
        *APPEND(process->mappings, process->mapping_count) =
            (struct traced_mapping){start, end, description_hold(call->description)};
}

static void change_names(struct tasks *tasks, struct call *call)
{
    const struct call_path *from = &call->paths[0], *to = &call->paths[1];
    struct traced_file *file = traced_file_find(&tasks->files, from->facts.key);
    struct traced_file *other = traced_file_find(&tasks->files, to->facts.key);

    if (file && call->type != CALL_RENAME)
        file->facts.nlink = call->type == CALL_LINK     ? from->facts.nlink + 1
                            : S_ISDIR(from->facts.mode) ? 0
                                                        : from->facts.nlink - 1;
    if (file && (to->absolute ?: from->absolute))
        traced_file_name(file, to->absolute ?: from->absolute);
    if (other && other != file && !(call_argument(call, 'x', 0) & RENAME_EXCHANGE))
        other->facts.nlink = S_ISDIR(to->facts.mode) ? 0 : to->facts.nlink - 1;
}

static void note_success(struct tasks *tasks, struct call *call, struct descriptor *slot)
{
    switch (call->type) {
    case CALL_OPEN:
        install_new(tasks, call, call->made[0] = (int)call->result, call_open_flags(call));
        break;
    case CALL_TAKE:
        task_adopt(tasks, call->task, call->made[0] = (int)call->result, call_origin(call));
        break;
    case CALL_PIPE:
        install_pair(tasks, call);
        break;
    case CALL_DUP:
        install_copy(tasks, call);
        break;
    case CALL_SET_CLOEXEC:
        if (slot)
            set_cloexec(call, slot);
        break;
    case CALL_UNSHARE:
        unshare_table(tasks, call->task);
        break;
    case CALL_LOCK:
        if (call->description && !call->unlocks)
            locks_set(call->description->file, call->lock);
        break;
    case CALL_RECEIVE:
        arguments_read_message(call);
        for (size_t i = 0; i < call->passed_count; i++)
            task_adopt(tasks, call->task, call->passed[i], call_origin(call));
        break;
    case CALL_READ:
    case CALL_WRITE:
        if (slot)
            slot->used = true;
        break;
    case CALL_MAP:
    case CALL_UNMAP:
        change_mappings(tasks, call);
        break;
    case CALL_LINK:
    case CALL_UNLINK:
    case CALL_RENAME:
        change_names(tasks, call);
        break;
    case CALL_EXEC:
        finish_exec(tasks, call);
        break;
    default:
        break;
    }
}

void effects_after(struct tasks *tasks, struct call *call)
{
    call->finished = true;
    if (call->result >= 0)
        note_success(tasks, call, table_find(call->task->table, call->fd));
    else if (call->type == CALL_SEND)
        take_back_descriptors(tasks, call);
}
