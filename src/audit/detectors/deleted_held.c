/* A deleted file takes its space for as long as it is held. */
#include "audit/detector.h"

#include "base/clock.h"

struct held_file {
    const struct open_file *file;
    int64_t unread_since_ns; /* the unlink, or the latest read */
    bool snapshot_asked;     /* since then */
    struct holder holder;    /* from that snapshot; its pid is 0 if none was seen */
};

static bool is_overdue(const struct detection *run, const struct held_file *held, int64_t now)
{
    const struct open_file *file = held->file;

    /* One that its own opener unlinked while small, and then filled, was meant to have no name. */
    return file->bytes >= run->held_bytes &&
           (file->deleted.bytes >= run->held_bytes || !file->deleted_by_opener) &&
           now - held->unread_since_ns >= run->held_ns;
}

static void report_if_overdue(struct detection *run, void *state)
{
    const struct held_file *held = state;
    const struct open_file *file = held->file;
    const struct holder *holder = held->holder.process.pid ? &held->holder : NULL;
    int64_t duration = run->now_ns - file->deleted.time_ns;
    struct string how = !holder                     ? format_string("by a holder that was not seen")
                        : holder->kind == HOLDER_FD ? format_string("by fd %d", holder->fd)
                                                    : format_string("only by a mapping");
    struct finding finding = {
        .path = file->deleted.path,
        .process = holder ? holder->process : file->history.events[0].process,
        .detail =
            format_string("%s stayed taken for %.1f s after the unlink, held %s.",
                          text_bytes(file->bytes).text, (double)duration / NS_PER_S, how.text),
        .fields = {{"bytes", FIELD_NUMBER, .number = (int64_t)file->bytes},
                   {"seconds", FIELD_SECONDS, .number = duration},
                   {"held_by", FIELD_WORD, .word = holder ? holder_kind_name(holder->kind) : NULL}},
        .evidence = file->history};

    if (is_overdue(run, held, run->now_ns))
        detector_report(run, finding);
}

static void see_event(struct detection *run, const struct event *event)
{
    const struct open_file *file = open_file_find(&run->files, event->ino);
    struct held_file *held = file && file->deleted.seq ? state_get(run, ANY, event->ino) : NULL;

    if (held && (event->type == EVENT_UNLINK || event->type == EVENT_READ)) {
        *held = (struct held_file){.file = file, .unread_since_ns = event->time_ns};
    } else if (held && event->type == EVENT_FREE) {
        report_if_overdue(run, held);
        state_remove(run, held);
    }
}

/* A holder can be named only while it holds, so this asks when half the time is up. */
static bool wants_snapshot(struct detection *run, void *state)
{
    struct held_file *held = state;

    if (held->snapshot_asked || !is_overdue(run, held, run->now_ns + run->held_ns / 2))
        return false;
    return held->snapshot_asked = true;
}

static void see_inode(struct detection *run, const struct snapshot_inode *inode)
{
    struct held_file *held = state_find(run, ANY, inode->key.ino);

    if (held && held->snapshot_asked && !held->holder.process.pid && inode->holder_count)
        held->holder = inode->holders[0]; /* descriptors come first */
}

const struct detector detector_deleted_held = {
    .name = "deleted-held",
    .title = "a large deleted file stays open or mapped, unread",
    .fix = "Close and unmap a file when it is deleted, or truncate it first.",
    .lesson = "full-disk",
    .state_size = sizeof(struct held_file),
    .event = see_event,
    .wants_snapshot = wants_snapshot,
    .inode = see_inode,
    .end = report_if_overdue,
};
