/* A deleted file takes its space for as long as it is held. */
#include "audit/detector.h"

#include "base/clock.h"

#include <sys/param.h>

#define ADDING_NS (20 * NS_PER_MS) /* small files are added up this often at most */

struct held_file {
    struct open_file *file; /* NULL in the state of ANY_FILE, */
    int64_t
        unread_since_ns; /* where this is when they were last added up. Else the unlink or read */
    bool holder_sought;  /* since then */
    bool reported;
};

static bool is_overdue(const struct detection *run, const struct held_file *held, int64_t now)
{
    const struct open_file *file = held->file;

    /* One that its own opener unlinked while small, and then filled, was meant to have no name. */
    return file && !held->reported && !file->use_unknown && file->bytes &&
           now - held->unread_since_ns >= run->options->held_ns &&
           !(file->deleted_by_opener &&
             file->deleted.bytes < MIN(file->bytes, run->options->held_bytes));
}

static void report_held(struct detection *run, const struct open_file *file, uint64_t bytes,
                        int64_t count)
{
    const struct holder *holder = file->holder.process.pid ? &file->holder : NULL;
    int64_t duration = run->now_ns - file->deleted.time_ns;
    struct string how = !holder                     ? format_string("by a holder that was not seen")
                        : holder->kind == HOLDER_FD ? format_string("by fd %d", holder->fd)
                                                    : format_string("only by a mapping");

    detector_report(
        run,
        (struct finding){.path = file->deleted.path,
                         .process = holder ? holder->process : file->history.events[0].process,
                         .detail = format_string(
                             "%s stayed taken for %.1f s after the unlink, held %s.%s",
                             text_bytes(file->bytes).text, (double)duration / NS_PER_S, how.text,
                             count == 1 ? ""
                                        : format_string(" With %s like it, that made %s.",
                                                        format_count(count - 1, "other file").text,
                                                        text_bytes(bytes).text)
                                              .text),
                         .fields = {{"bytes", FIELD_NUMBER, .number = (int64_t)bytes},
                                    {"seconds", FIELD_SECONDS, .number = duration},
                                    {"held_by", FIELD_WORD,
                                     .word = holder ? holder_kind_name(holder->kind) : NULL}},
                         .evidence = file->history,
                         .fault = {"deleted", origin_stack(file->deleted_at)},
                         .opened = origin_stack(file->opened_at),
                         .count = count});
}

static bool adds_to(const struct detection *run, const struct held_file *other,
                    const struct open_file *file)
{
    return is_overdue(run, other, run->now_ns) && other->file->bytes < run->options->held_bytes &&
           other->file->history.events[0].process.pid == file->history.events[0].process.pid;
}

/* Those that the same process opened, and that are overdue at the same time. */
static void add_up(struct detection *run, const struct open_file *file)
{
    struct held_file *all = state_get(run, file->history.events[0].process.pid, ANY_FILE);
    uint64_t bytes = 0;
    int64_t count = 0;

    if (run->now_ns - all->unread_since_ns < ADDING_NS)
        return;
    all->unread_since_ns = run->now_ns;
    for (const struct held_file *other = NULL; (other = state_next(run, (void *)other));)
        bytes += adds_to(run, other, file) ? other->file->bytes : 0;
    if (bytes < run->options->held_bytes)
        return;
    for (struct held_file *other = NULL; (other = state_next(run, other));)
        if (adds_to(run, other, file))
            count += other->reported = true;
    report_held(run, file, bytes, count);
}

static void report_if_overdue(struct detection *run, void *state)
{
    const struct held_file *held = state;

    if (!is_overdue(run, held, run->now_ns))
        return;
    if (held->file->bytes >= run->options->held_bytes)
        report_held(run, held->file, held->file->bytes, 1);
    else
        add_up(run, held->file);
}

static void see_event(struct detection *run, const struct event *event)
{
    struct open_file *file = open_file_find(&run->files, run->key);
    struct held_file *held = file && file->deleted.seq ? state_get(run, ANY, run->key) : NULL;

    if (held && (event->type == EVENT_UNLINK || is_use(file, event))) {
        *held = (struct held_file){file, event->time_ns, .reported = held->reported};
    } else if (held && event->type == EVENT_FREE) {
        report_if_overdue(run, held);
        state_remove(run, held);
    }
}

static void note_holder(struct detection *run, struct holder holder)
{
    const struct held_file *held = state_find(run, ANY, holder.inode);

    if (held && held->holder_sought && !held->file->holder.process.pid)
        held->file->holder = holder;
}

static void note_traced_holders(struct detection *run)
{
    FOR_EACH_TASK(task, run->tasks)
        FOR_EACH_DESCRIPTOR(each, task->table)
            note_holder(run, (struct holder){HOLDER_FD, each->description->file->facts.key,
                                             task_identity(task), .fd = each->fd});
    FOR_EACH_TASK(task, run->tasks)
        for (size_t i = 0; i < task->process->mapping_count; i++)
            note_holder(run,
                        (struct holder){HOLDER_MAP,
                                        task->process->mappings[i].description->file->facts.key,
                                        task_identity(task), .fd = -1});
}

/* A holder can be named only while it holds, so it is sought when half the time is up. */
static bool tick(struct detection *run)
{
    bool wanted = false;

    for (struct held_file *held = NULL; (held = state_next(run, held));) {
        if (held->holder_sought || !is_overdue(run, held, run->now_ns + run->options->held_ns / 2))
            continue;
        held->file->holder.process.pid = 0;
        wanted = held->holder_sought = true;
    }
    if (wanted && run->tasks)
        note_traced_holders(run);
    return wanted;
}

static void see_inode(struct detection *run, const struct snapshot_inode *inode)
{
    if (inode->holder_count)
        note_holder(run, inode->holders[0]); /* descriptors come first */
}

const struct detector detector_deleted_held = {
    .kind = {.name = "deleted-held",
             .title = "deleted files stay open or mapped, unread, and take space",
             .fix = "Close and unmap a file when it is deleted, or truncate it first.",
             .lesson = "full-disk"},
    .state_size = sizeof(struct held_file),
    .event = see_event,
    .tick = tick,
    .inode = see_inode,
    .end = report_if_overdue,
};
