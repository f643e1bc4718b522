/* A descriptor is still there after an exec, and nothing was done since the fork to put it there.
 */
#include "audit/detector.h"

#include <unistd.h>

static void after(struct detection *run, struct call *call)
{
    if (call->type != CALL_EXEC || call->result < 0)
        return;
    FOR_EACH_DESCRIPTOR(each, call->task->table) {
        if (each->fd <= STDERR_FILENO || !each->made || each->handed_over || each->crossed_exec)
            continue;

        const struct stack *made = origin_stack(each->made);
        detector_report(
            run, (struct finding){.path = detection_path(run, each->description->file->path),
                                  .process = each->made->process,
                                  .detail = format_string(
                                      "Its fd %d, from %s(), was still open after an exec, in %s.",
                                      each->fd, origin_function(each->made),
                                      format_escaped(call->task->process->comm).text),
                                  .fields = {{"fd", FIELD_NUMBER, .number = each->fd}},
                                  .fault = {"opened", made},
                                  .other = {"executed", origin_stack(call->origin)},
                                  .opened = made});
    }
}

const struct detector detector_missing_cloexec = {
    .kind = {.name = "missing-cloexec",
             .title = "a descriptor crosses exec, and was not handed over",
             .fix = "Open it with O_CLOEXEC. To hand it over, use dup2() between fork and exec.",
             .lesson = "close-on-exec",
             .reported = REPORTED_IF_ASKED},
    .after = after,
};
