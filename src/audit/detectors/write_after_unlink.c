/* Writes to a file that another process has deleted are lost, unless somebody reads them. */
#include "audit/detector.h"

struct lost_writes {
    const struct open_file *file;
    struct process writer; /* the first */
    int64_t bytes;
    bool was_read; /* since the first of them */
};

static void report_if_unread(struct detection *run, void *state)
{
    const struct lost_writes *lost = state;
    const struct event *unlink = &lost->file->deleted;
    struct finding finding = {
        .path = unlink->path,
        .process = lost->writer,
        .detail =
            format_string("It wrote %s after %s had deleted the file, and nobody read it.",
                          text_bytes(lost->bytes).text, format_process(&unlink->process).text),
        .fields = {{"bytes", FIELD_NUMBER, .number = lost->bytes}},
        .evidence = lost->file->history};

    if (!lost->was_read)
        detector_report(run, finding);
}

static void see_event(struct detection *run, const struct event *event)
{
    const struct open_file *file = open_file_find(&run->files, event->ino);
    struct lost_writes *lost = state_find(run, ANY, event->ino);

    if (is_write_by_other(file, event)) {
        lost = state_get(run, ANY, event->ino);
        if (!lost->file)
            *lost = (struct lost_writes){.file = file, .writer = event->process};
        lost->bytes += event->length;
    } else if (lost && event->type == EVENT_READ) {
        lost->was_read = true;
    } else if (lost && event->type == EVENT_FREE) {
        report_if_unread(run, lost);
        state_remove(run, lost);
    }
}

const struct detector detector_write_after_unlink = {
    .name = "write-after-unlink",
    .title = "a process writes to a file that another has deleted",
    .fix = "Reopen the file by name when it is rotated, as on SIGHUP.",
    .lesson = "rotated-log",
    .state_size = sizeof(struct lost_writes),
    .event = see_event,
    .end = report_if_unread,
};
