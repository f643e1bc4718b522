/* What became of the file whose close or sync was made to fail. It serves both kinds. */
#include "audit/detector.h"

#include "base/memory.h"

struct failed_call {
    struct event event; /* its paths are not kept */
    struct inode_key key;
    struct evidence evidence;
    struct byte_range at_risk; /* what the error was about, less what has been written again */
    char *path;                /* the file's latest name */
};

/* With no tracer, it is the mount that fails a close. */
static bool is_struck(const struct detection *run, const struct event *event)
{
    if (event->type != (run->failure == FAIL_SYNC ? EVENT_FSYNC : EVENT_FLUSH))
        return false;
    return run->tasks ? run->strike.process.pid && event->process.pid == run->strike.process.pid &&
                            inode_key_compare(run->key, run->strike.key) == 0
                      : event->error;
}

static void begin(struct detection *run, struct failed_call *failed, const struct event *event)
{
    const struct open_handle *handle = open_handle_find(&run->files, event->handle);

    *failed = (struct failed_call){*event, run->key, .at_risk = {0, event->nlink ? INT64_MAX : 0}};
    if (run->tasks)
        failed->event.error = run->strike.error;
    if (handle && handle->unflushed.end && event->nlink) {
        failed->at_risk = handle->unflushed;
        evidence_add(&failed->evidence, &handle->opened);
        evidence_add(&failed->evidence, &handle->written);
    }
    evidence_add(&failed->evidence, &failed->event);
}

static void see_event(struct detection *run, const struct event *event)
{
    struct failed_call *failed = state_get(run, ANY, ANY_FILE);
    struct byte_range *at_risk = &failed->at_risk;

    if (!failed->event.seq && is_struck(run, event))
        begin(run, failed, event);
    if (!failed->event.seq || inode_key_compare(run->key, failed->key) != 0)
        return;
    if (event->type == EVENT_TRUNCATE && event->length < at_risk->end)
        at_risk->end = event->length;
    if (event->type == EVENT_WRITE && event->offset <= at_risk->start &&
        event->offset + event->length > at_risk->start)
        at_risk->start = event->offset + event->length;
    if (event->nlink == 0) {
        at_risk->end = 0;
    } else if (event->type != EVENT_UNLINK) {
        free(failed->path);
        failed->path = must(strdup(event->path));
    }
}

static struct string describe(const struct strike *strike, const struct event *event)
{
    if (event->process.exiting)
        return format_string("It never closed the file. An error from the close at exit can reach "
                             "nobody, and the command exited with 0.");
    if (strike->call && !strike->error)
        return format_string(
            "It let %s() close the file. An error from that close can reach nobody, "
            "and the command exited with 0.",
            strike->call);
    if (strike->dropper.pid)
        return format_string(
            "Its child %s failed when a %s gave EIO. It said nothing of that, and the "
            "command exited with 0.",
            format_process(&event->process).text, strike->call);
    return format_string("Its %s failed with EIO, which it%s ignored: the command exited with 0.",
                         strike->call ?: "close", strike->call ? "" : " or its caller");
}

static void end(struct detection *run, void *state)
{
    struct failed_call *failed = state;
    const struct strike *strike = &run->strike;
    bool is_sync = run->failure == FAIL_SYNC, at_exit = failed->event.process.exiting;
    struct finding finding = {
        .path = failed->path,
        .process = strike->dropper.pid ? strike->dropper : failed->event.process,
        .detail = describe(strike, &failed->event),
        .fields = {{is_sync ? NULL : "at_exit", FIELD_FLAG, .number = at_exit}},
        .evidence = failed->evidence,
        .fault = {is_sync   ? "synced"
                  : at_exit ? "opened"
                            : "closed",
                  at_exit ? strike->opened : strike->stack},
        .opened = strike->opened};

    if (run->succeeded && !strike->reported && failed->at_risk.start < failed->at_risk.end)
        detector_report(run, finding);
    evidence_clear(&failed->evidence);
    free(failed->path);
}

const struct detector detector_close_error_ignored = {
    .kind = {.name = "close-error-ignored",
             .title = "with --fail-close: close fails, yet COMMAND succeeds",
             .fix = "Close what you write, check the result, and fail if it does.",
             .lesson = "close-can-fail",
             .failure = FAIL_CLOSE},
    .state_size = sizeof(struct failed_call),
    .event = see_event,
    .end = end,
};

const struct detector detector_sync_error_ignored = {
    .kind = {.name = "sync-error-ignored",
             .title = "with --fail-close: fsync fails, yet COMMAND succeeds",
             .fix = "Check the result. After a failure write the data again: a second fsync proves "
                    "nothing.",
             .lesson = "close-is-not-fsync",
             .reported = REPORTED_HERE,
             .failure = FAIL_SYNC},
    .state_size = sizeof(struct failed_call),
    .event = see_event,
    .end = end,
};
