/* Who still has a descriptor that it did not open, once the command has ended. */
#include "audit/detector.h"

#include <fcntl.h>
#include <unistd.h>

/* Of one process and one file, where there is no tracer to say who opened which. */
struct descriptions {
    int64_t inherited; /* those that it has, less those that it opened */
    const struct holder *first, *latest;
};

static void report_leak(struct detection *run, const char *path, const struct holder *holder,
                        struct origin *opened)
{
    const struct open_file *file = open_file_find(&run->files, holder->inode);
    struct finding finding = {
        .path = path,
        .process = holder->process,
        .detail = format_string("It inherited fd %d, and still had it after the command had ended.",
                                holder->fd),
        .fields = {{"fd", FIELD_NUMBER, .number = holder->fd}},
        .fault = {"opened", origin_stack(opened)},
        .opened = origin_stack(opened)};

    for (const struct open_handle *handle = file ? file->handles : NULL;
         handle && finding.evidence.count < EVIDENCE_MAX; handle = handle->next)
        finding.evidence.events[finding.evidence.count++] = handle->opened;
    detector_report(run, finding);
}

/* A program that turns itself into a daemon forks, and starts a session, to keep what it has. */
static bool is_leaked(const struct task *task, const struct descriptor *descriptor)
{
    const struct origin *opened = descriptor->description->opened;

    if (descriptor->fd <= STDERR_FILENO || !descriptor->inherited || !opened ||
        descriptor->deliberate || descriptor->handed_over ||
        (!descriptor->crossed_exec && getsid(task->tid) != getsid(0)))
        return false;
    /* A copy of one that it was given is no news. */
    FOR_EACH_DESCRIPTOR(each, task->table)
        if (each->description == descriptor->description && each < descriptor &&
            each->fd > STDERR_FILENO)
            return false;
    return true;
}

static bool tick(struct detection *run)
{
    if (!run->ended || !run->tasks)
        return run->ended;
    FOR_EACH_TASK(task, run->tasks) {
        FOR_EACH_DESCRIPTOR(each, task->table) {
            const struct traced_file *file = each->description->file;

            if (task->tid == task->process->pid &&
                detection_covers(run, &file->facts, file->path) && is_leaked(task, each))
                report_leak(run, detection_path(run, file->path),
                            &(struct holder){HOLDER_FD, file->facts.key, task_identity(task),
                                             .fd = each->fd},
                            each->description->opened);
        }
    }
    return false;
}

static void see_inode(struct detection *run, const struct snapshot_inode *inode)
{
    struct descriptions *held;

    if (!run->ended || run->tasks || inode->opens == 0)
        return;
    for (size_t i = 0; i < inode->handle_count; i++) {
        held = state_get(run, inode->handles[i].opener.pid, inode->key);
        held->inherited--;
    }
    for (size_t i = 0; i < inode->holder_count; i++) {
        const struct holder *holder = &inode->holders[i];

        /* Descriptors 0 to 2 are meant to be inherited. O_PATH has no handle to tell its opener. */
        if (holder->kind != HOLDER_FD || holder->fd <= STDERR_FILENO ||
            holder->description.flags & O_PATH)
            continue;
        held = state_get(run, holder->process.pid, inode->key);
        held->first = held->first ? held->first : holder;
        if (!(held->latest && holder_shares(holder, held->latest)) && ++held->inherited == 1)
            report_leak(run, inode->path, held->first, NULL);
        held->latest = holder;
    }
}

const struct detector detector_descriptor_leaked = {
    .kind = {.name = "descriptor-leaked",
             .title = "a process outlives COMMAND with an inherited descriptor",
             .fix = "Open it with O_CLOEXEC, or close it in the child.",
             .lesson = "close-on-exec"},
    .state_size = sizeof(struct descriptions),
    .tick = tick,
    .inode = see_inode,
};
