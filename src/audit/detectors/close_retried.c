/* On Linux a descriptor is gone even if its close gives EINTR, so a second close may hit another.
 */
#include "audit/detector.h"

#include "base/memory.h"

#include <errno.h>

/* Of the thread whose close was interrupted, until its next call. */
struct interrupted {
    int fd;
    char *path;
};

static void end(struct detection *run, void *state)
{
    (void)run;
    free(((struct interrupted *)state)->path);
}

static void after(struct detection *run, struct call *call)
{
    struct interrupted *close = state_find(run, call->task->tid, ANY_FILE);

    if (call->fail_with == EINTR) {
        close = state_get(run, call->task->tid, ANY_FILE);
        *close = (struct interrupted){
            call->fd, must(strdup(detection_path(run, call->description->file->path)))};
        return;
    }
    if (!close || call->type == CALL_WRITE) /* it may say something first */
        return;
    if (call->type == CALL_CLOSE && call->fd == close->fd)
        detector_report(
            run, (struct finding){.path = close->path,
                                  .process = task_identity(call->task),
                                  .detail = format_string(
                                      "Its close of fd %d gave EINTR, and it closed that number "
                                      "again. The first close had freed it.",
                                      call->fd),
                                  .fields = {{"fd", FIELD_NUMBER, .number = call->fd}},
                                  .fault = {"closed again", origin_stack(call_origin(call))},
                                  .opened = run->strike.opened});
    end(run, close);
    state_remove(run, close);
}

const struct detector detector_close_retried = {
    .kind = {.name = "close-retried",
             .title = "with --fail-close: a close is repeated after EINTR",
             .fix = "Call close once, whatever it returns.",
             .lesson = "retried-close",
             .reported = REPORTED_HERE,
             .failure = FAIL_INTERRUPT},
    .state_size = sizeof(struct interrupted),
    .after = after,
    .end = end,
};
