/* Writes to a deleted file are lost, unless somebody reads them. */
#include "audit/detector.h"

#include "base/clock.h"

/* A program that gives up a file may delete it, flush it and close it, within this time. */
#define GIVING_UP_NS (100 * NS_PER_MS)

struct lost_writes {
    const struct open_file *file;
    struct event first; /* its paths are not kept */
    int64_t bytes, writes;
    bool was_read; /* since the first of them */
};

static void report_if_unread(struct detection *run, void *state)
{
    const struct lost_writes *lost = state;
    const struct open_file *file = lost->file;
    const struct process *deleter = &file->deleted.process;
    bool own = deleter->pid == lost->first.process.pid;

    if (lost->was_read || (own && !file->appends && lost->writes == 1 &&
                           run->now_ns - lost->first.time_ns < GIVING_UP_NS))
        return;
    detector_report(
        run, (struct finding){.path = file->deleted.path,
                              .process = lost->first.process,
                              .detail = format_string(
                                  "It wrote %s after %s had deleted the file, and nobody read it.",
                                  lost->bytes ? text_bytes(lost->bytes).text : "over old data",
                                  own            ? "it"
                                  : deleter->pid ? format_process(deleter).text
                                                 : "some other program"),
                              .fields = {{"bytes", FIELD_NUMBER, .number = lost->bytes}},
                              .evidence = file->history,
                              .fault = {"deleted", origin_stack(file->deleted_at)},
                              .opened = origin_stack(file->opened_at)});
}

static void see_event(struct detection *run, const struct event *event)
{
    const struct open_file *file = open_file_find(&run->files, run->key);
    struct lost_writes *lost = state_find(run, ANY, run->key);

    if (is_lost_write(file, event)) {
        lost = state_get(run, ANY, run->key);
        if (!lost->file)
            *lost = (struct lost_writes){file, .first = *event};
        lost->bytes += event->length;
        lost->writes++;
    } else if (lost && is_use(lost->file, event)) {
        lost->was_read = true;
    } else if (lost && event->type == EVENT_FREE) {
        report_if_unread(run, lost);
        state_remove(run, lost);
    }
}

const struct detector detector_write_after_unlink = {
    .kind = {.name = "write-after-unlink",
             .title = "a process writes to a log or a file that has been deleted",
             .fix = "Reopen the file by name when it is rotated, as on SIGHUP.",
             .lesson = "rotated-log"},
    .state_size = sizeof(struct lost_writes),
    .event = see_event,
    .end = report_if_unread,
};
