#include "tracer/tasks.h"

#include "base/memory.h"
#include "base/process.h"
#include "base/text.h"

#include <fcntl.h>
#include <linux/kcmp.h>
#include <sched.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

struct task *task_find(const struct tasks *tasks, pid_t tid)
{
    struct task *task;

    HASH_FIND_INT(tasks->all, &tid, task); /* NOLINT(clang-analyzer-*): it cannot follow uthash */
    return task;
}

struct task *task_add(struct tasks *tasks, pid_t tid)
{
    struct task *task = must(calloc(1, sizeof(*task)));

    task->tid = tid;
    task->call.task = task;
    HASH_ADD_INT(tasks->all, tid, task); /* NOLINT(clang-analyzer-*) */
    return task;
}

void task_renumber(struct tasks *tasks, struct task *task, pid_t tid)
{
    HASH_DEL(tasks->all, task); /* NOLINT(clang-analyzer-*) */
    task->tid = tid;
    HASH_ADD_INT(tasks->all, tid, task); /* NOLINT(clang-analyzer-*) */
}

static void add_mapping(struct traced_process *process, struct traced_mapping mapping)
{
    description_hold(mapping.description);
    *APPEND(process->mappings, process->mapping_count) = mapping;
}

void process_unmap(struct tasks *tasks, struct traced_process *process, uint64_t start,
                   uint64_t end)
{
    for (size_t i = process->mapping_count; i-- > 0;) {
        struct traced_mapping old = process->mappings[i];

        if (old.end <= start || end <= old.start)
            continue;
        process->mappings[i] = process->mappings[--process->mapping_count];
        if (old.start < start)
            add_mapping(process, (struct traced_mapping){old.start, start, old.description});
        if (end < old.end)
            add_mapping(process, (struct traced_mapping){end, old.end, old.description});
        description_drop(&tasks->files, old.description);
    }
}

static struct traced_process *new_process(pid_t pid, const struct traced_process *parent)
{
    struct traced_process *process = must(malloc(sizeof(*process)));

    *process = (struct traced_process){.pid = pid, .image = image_new(pid)};
    if (!parent)
        return process;
    process->parent = parent->pid;
    process->watched = parent->watched;
    memcpy(process->comm, parent->comm, sizeof(process->comm));
    for (size_t i = 0; i < parent->mapping_count; i++)
        add_mapping(process, parent->mappings[i]);
    return process;
}

void task_inherit(struct task *task, const struct task *parent, uint64_t flags)
{
    task->process = parent && flags & CLONE_THREAD
                        ? parent->process
                        : new_process(task->tid, parent ? parent->process : NULL);
    task->process->threads++;
    task->process->references++;
    if (parent && flags & CLONE_PARENT && !(flags & CLONE_THREAD))
        task->process->parent = parent->process->parent;
    if (parent && flags & CLONE_FILES)
        (task->table = parent->table)->references++;
    else
        task->table = parent ? table_copy(parent->table) : table_new();
}

void task_leave(struct tasks *tasks, struct task *task)
{
    if (!task->table)
        return;
    call_clear(tasks, &task->call);
    table_drop(&tasks->files, task->table);
    task->table = NULL;
    if (--task->process->threads == 0)
        process_unmap(tasks, task->process, 0, UINT64_MAX);
}

void task_remove(struct tasks *tasks, struct task *task)
{
    struct traced_process *process = task->process;

    task_leave(tasks, task);
    if (process && --process->references == 0) {
        image_drop(process->image);
        FREE_ALL(process->mappings, process);
    }
    HASH_DEL(tasks->all, task); /* NOLINT(clang-analyzer-*) */
    free(task);
}

struct process task_identity(const struct task *task)
{
    struct process identity = {.pid = task->process->pid, .tid = task->tid};

    memcpy(identity.comm, task->process->comm, sizeof(identity.comm));
    return identity;
}

static struct traced_description *find_shared(const struct tasks *tasks, const struct task *task,
                                              int fd, struct inode_key key)
{
    for (const struct task *other = tasks->all; other; other = other->hh.next) {
        if (!other->table)
            continue;
        FOR_EACH_DESCRIPTOR(each, other->table)
            if (inode_key_compare(each->description->at_open.key, key) == 0 &&
                (other->table != task->table || each->fd != fd) &&
                syscall(SYS_kcmp, task->tid, other->tid, KCMP_FILE, fd, each->fd) == 0)
                return description_hold(each->description);
    }
    return NULL;
}

struct descriptor *task_adopt(struct tasks *tasks, struct task *task, int fd, struct origin *made)
{
    struct descriptor_info info;

    if (fd < 0 || !process_read_descriptor(task->tid, fd, &info))
        return NULL;

    struct inode_key key = file_facts_of(text_label("/proc/%d/fd/%d", task->tid, fd).text, 0).key;
    struct traced_description *sent = made ? in_flight_take(&tasks->files, key) : NULL;
    struct traced_description *description = find_shared(tasks, task, fd, key);
    if (description)
        description_drop(&tasks->files, sent);
    else
        description = sent ?: description_new(&tasks->files, task->tid, fd, info.flags, NULL);

    struct descriptor *slot = table_install(&tasks->files, task->table, fd, description, made);
    slot->cloexec = info.flags & O_CLOEXEC;
    return slot;
}

size_t task_reconcile(struct tasks *tasks, struct task *task)
{
    DIR *list = process_list(task->tid, "fd");
    size_t differences = 0;

    /* The list is in order, and has none of the numbers between two of its own. */
    for (int last = -1, fd = 0; list && fd >= 0; last = fd) {
        fd = process_next_number(&list);
        for (size_t i = 0; fd != last + 1 && i < task->table->count; i++) {
            struct descriptor *slot = &task->table->slots[i];

            if (slot->description && slot->fd > last && (fd < 0 || slot->fd < fd)) {
                descriptor_drop(&tasks->files, slot);
                differences++;
            }
        }
        differences += !table_find(task->table, fd) && task_adopt(tasks, task, fd, NULL);
    }
    return differences;
}

struct origin *call_origin(struct call *call)
{
    if (!call->origin) {
        struct process identity = task_identity(call->task);

        call->origin = origin_take(call->task->process->image, &identity, call->syscall->name);
    }
    return call->origin;
}

void call_clear(struct tasks *tasks, struct call *call)
{
    for (size_t i = 0; i < call->closed_count; i++)
        descriptor_drop(&tasks->files, &call->closed[i]);
    for (size_t i = 0; i < call->lost_count; i++)
        origin_drop(call->lost[i].origin);
    description_drop(&tasks->files, call->description);
    origin_drop(call->origin);
    lines_clear(&call->words);
    FREE_ALL(call->closed, call->lost, call->passed, call->paths[0].typed, call->paths[0].absolute,
             call->paths[1].typed, call->paths[1].absolute);
    *call = (struct call){.task = call->task};
}
