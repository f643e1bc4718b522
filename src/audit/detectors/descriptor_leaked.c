/* Who still has more descriptions of a file than it opened, once the command has ended. */
#include "audit/detector.h"

#include <fcntl.h>
#include <unistd.h>

/* Of one process and one file. */
struct descriptions {
    int64_t inherited; /* those that it has, less those that it opened */
    const struct holder *first, *latest;
};

static void report_leak(struct detection *run, const char *path, const struct holder *holder)
{
    const struct open_file *file = open_file_find(&run->files, holder->inode.ino);
    struct finding finding = {
        .path = path,
        .process = holder->process,
        .detail = format_string("It inherited fd %d, and still had it after the command had ended.",
                                holder->fd),
        .fields = {{"fd", FIELD_NUMBER, .number = holder->fd}}};

    for (const struct open_handle *handle = file ? file->handles : NULL;
         handle && finding.evidence.count < EVIDENCE_MAX; handle = handle->next)
        finding.evidence.events[finding.evidence.count++] = handle->opened;
    detector_report(run, finding);
}

static void see_inode(struct detection *run, const struct snapshot_inode *inode)
{
    struct descriptions *held;

    if (!run->ended || inode->opens == 0)
        return;
    for (size_t i = 0; i < inode->handle_count; i++) {
        held = state_get(run, inode->handles[i].opener.pid, inode->key.ino);
        held->inherited--;
    }
    for (size_t i = 0; i < inode->holder_count; i++) {
        const struct holder *holder = &inode->holders[i];

        /* Descriptors 0 to 2 are meant to be inherited. O_PATH has no handle to tell its opener. */
        if (holder->kind != HOLDER_FD || holder->fd <= STDERR_FILENO ||
            holder->description.flags & O_PATH)
            continue;
        held = state_get(run, holder->process.pid, inode->key.ino);
        held->first = held->first ? held->first : holder;
        if (!(held->latest && holder_shares(holder, held->latest)) && ++held->inherited == 1)
            report_leak(run, inode->path, held->first);
        held->latest = holder;
    }
}

const struct detector detector_descriptor_leaked = {
    .name = "descriptor-leaked",
    .title = "a process outlives COMMAND with an inherited descriptor",
    .fix = "Open it with O_CLOEXEC, or close it in the child.",
    .lesson = "close-on-exec",
    .state_size = sizeof(struct descriptions),
    .inode = see_inode,
};
