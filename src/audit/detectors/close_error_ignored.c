/* What became of the file whose close was made to fail. */
#include "audit/detector.h"

#include "base/memory.h"

struct failed_close {
    struct event flush; /* its paths are not kept */
    struct evidence evidence;
    struct byte_range at_risk; /* what the error was about, less what has been written again */
    char *path;                /* the file's latest name, or NULL once it has none */
};

static void see_event(struct detection *run, const struct event *event)
{
    struct failed_close *failed = state_get(run, ANY, ANY);
    struct byte_range *at_risk = &failed->at_risk;

    if (!failed->flush.seq && event->type == EVENT_FLUSH && event->error) {
        const struct open_handle *handle = open_handle_find(&run->files, event->handle);

        failed->flush = *event;
        *at_risk = (struct byte_range){0, INT64_MAX};
        if (handle && handle->unflushed.end) {
            *at_risk = handle->unflushed;
            evidence_add(&failed->evidence, &handle->opened);
            evidence_add(&failed->evidence, &handle->written);
        }
        evidence_add(&failed->evidence, event);
    }
    if (event->ino != failed->flush.ino)
        return;
    if (event->type == EVENT_TRUNCATE && event->length < at_risk->end)
        at_risk->end = event->length;
    if (event->type == EVENT_WRITE && event->offset <= at_risk->start &&
        event->offset + event->length > at_risk->start)
        at_risk->start = event->offset + event->length;
    if (event->type != EVENT_UNLINK || event->nlink == 0) {
        free(failed->path);
        failed->path = event->nlink ? must(strdup(event->path)) : NULL;
    }
}

static void end(struct detection *run, void *state)
{
    struct failed_close *failed = state;
    bool at_exit = failed->flush.process.exiting;
    struct finding finding = {
        .path = failed->path,
        .process = failed->flush.process,
        .detail =
            format_string("%s the command exited with 0.",
                          at_exit ? "It never closed the file: the close at exit failed with EIO, "
                                    "where nobody could see it, and"
                                  : "Its close failed with EIO, which it or its caller ignored:"),
        .fields = {{"at_exit", FIELD_FLAG, .number = at_exit}},
        .evidence = failed->evidence};

    if (run->succeeded && failed->path && failed->at_risk.start < failed->at_risk.end)
        detector_report(run, finding);
    evidence_clear(&failed->evidence);
    free(failed->path);
}

const struct detector detector_close_error_ignored = {
    .name = "close-error-ignored",
    .title = "with --fail-close: close fails, yet COMMAND succeeds",
    .fix = "Close what you write, check the result, and fail if it does.",
    .lesson = "close-can-fail",
    .for_repeats = true,
    .state_size = sizeof(struct failed_close),
    .event = see_event,
    .end = end,
};
