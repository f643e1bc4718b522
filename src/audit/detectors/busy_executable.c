/* An exec gives ETXTBSY. The writer is sought before it too, since it may be about to close. */
#include "audit/detector.h"

#include "snapshot/take.h"

#include <errno.h>
#include <fcntl.h>

/* Of a thread that is in exec. */
struct writer {
    struct process process; /* its pid is 0 if none has been found */
    int fd;
    bool inherited;
    const struct stack *opened;
};

static struct writer find_traced(const struct detection *run, struct inode_key key)
{
    const struct traced_file *file = traced_file_find(&run->tasks->files, key);

    FOR_EACH_TASK(task, run->tasks)
        FOR_EACH_DESCRIPTOR(each, task->table)
            if (file && each->description->file == file &&
                (each->description->flags & O_ACCMODE) != O_RDONLY)
                return (struct writer){task_identity(task), each->fd, each->inherited,
                                       origin_stack(each->description->opened)};
    return (struct writer){0};
}

static struct writer find_outside(struct inode_key key)
{
    struct snapshot snapshot = {0};
    struct writer writer = {0};

    snapshot_find_holders(&snapshot, key.device);
    for (size_t i = 0; i < snapshot.holder_count; i++)
        if (snapshot.holders[i].inode.ino == key.ino && holder_writes(&snapshot.holders[i]))
            writer = (struct writer){snapshot.holders[i].process, .fd = snapshot.holders[i].fd};
    snapshot_clear(&snapshot);
    return writer;
}

static void before(struct detection *run, struct call *call)
{
    if (call->type == CALL_EXEC && traced_file_find(&run->tasks->files, call->paths[0].facts.key))
        *(struct writer *)state_get(run, call->task->tid, ANY_FILE) =
            find_traced(run, call->paths[0].facts.key);
}

static void report_busy(struct detection *run, struct call *call, struct writer writer)
{
    const struct call_path *path = &call->paths[0];

    writer = writer.process.pid ? writer : find_traced(run, path->facts.key);
    writer = writer.process.pid ? writer : find_outside(path->facts.key);
    detector_report(run, (struct finding){
        .path = detection_path(run, path->absolute ?: path->typed ?: ""),
        .process = task_identity(call->task),
        .detail = writer.process.pid
                      ? format_string("Its exec failed with ETXTBSY: %s had the file open for writing, as fd %d%s.",
                                      format_process(&writer.process).text, writer.fd,
                                      writer.inherited ? ", which it got by fork" : "")
                      : format_string("Its exec failed with ETXTBSY. Who had the file open for writing is unknown."),
        .fields = {{writer.process.pid ? "writer_pid" : NULL, FIELD_NUMBER, .number = writer.process.pid}},
        .fault = {"executed", origin_stack(call->origin)},
        .opened = writer.opened});
}

static void after(struct detection *run, struct call *call)
{
    struct writer *writer =
        call->type == CALL_EXEC ? state_find(run, call->task->tid, ANY_FILE) : NULL;

    if (call->type == CALL_EXEC && call->result == -ETXTBSY)
        report_busy(run, call, writer ? *writer : (struct writer){0});
    if (writer)
        state_remove(run, writer);
}

const struct detector detector_busy_executable = {
    .kind = {.name = "busy-executable",
             .title = "exec fails with ETXTBSY, as the file is open for writing",
             .fix = "Close the file before running it, and let no thread fork while it is open.",
             .lesson = "upgrade",
             .reported = REPORTED_HERE},
    .state_size = sizeof(struct writer),
    .before = before,
    .after = after,
};
