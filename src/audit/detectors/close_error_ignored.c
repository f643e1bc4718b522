/* close-error-ignored: what became of the file whose close was made to fail. */
#include "audit/detectors.h"

#include "base/memory.h"

#include <string.h>

struct strike {
    struct event flush; /* its paths are not kept */
    struct evidence evidence;
    struct span doubtful; /* what the error was about, less what has been written again */
    char *path;           /* the file's latest name, or NULL once it has none */
};

static void begin(struct inquiry *inquiry, const struct event *flush)
{
    const struct ledger_handle *handle = ledger_handle(&inquiry->ledger, flush);
    struct strike *strike = inquiry->strike = must(calloc(1, sizeof(*strike)));

    strike->flush = *flush;
    strike->doubtful = (struct span){0, INT64_MAX};
    if (handle && handle->unflushed.end) {
        strike->doubtful = handle->unflushed;
        evidence_add(&strike->evidence, &handle->opened);
        evidence_add(&strike->evidence, &handle->written);
    }
    evidence_add(&strike->evidence, flush);
}

void strike_see(struct inquiry *inquiry, const struct event *event)
{
    if (!inquiry->strike && event->type == EVENT_FLUSH && event->error)
        begin(inquiry, event);

    struct strike *strike = inquiry->strike;
    if (!strike || event->ino != strike->flush.ino)
        return;

    struct span *doubtful = &strike->doubtful;
    if (event->type == EVENT_TRUNCATE && event->length < doubtful->end)
        doubtful->end = event->length;
    if (event->type == EVENT_WRITE && event->offset <= doubtful->start &&
        event->offset + event->length > doubtful->start)
        doubtful->start = event->offset + event->length;
    if (event->type != EVENT_UNLINK || event->nlink == 0) {
        free(strike->path);
        strike->path = event->nlink ? must(strdup(event->path)) : NULL;
    }
}

bool strike_end(struct inquiry *inquiry, bool command_succeeded)
{
    struct strike *strike = inquiry->strike;

    if (!strike)
        return false;

    bool at_exit = strike->flush.process.exiting;
    if (command_succeeded && strike->path && strike->doubtful.start < strike->doubtful.end)
        findings_add(inquiry->findings, FINDING_CLOSE_ERROR_IGNORED, strike->path,
                     process_to_json(&strike->flush.process),
                     at_exit ? "It never closed the file: the close at exit failed with EIO, where "
                               "nobody could see it, and the command exited with 0."
                             : "Its close failed with EIO, which it or its caller ignored: the "
                               "command exited with 0.",
                     json_pack("{sb}", "at_exit", at_exit), &strike->evidence);
    evidence_clear(&strike->evidence);
    free(strike->path);
    free(strike);
    inquiry->strike = NULL;
    return true;
}
