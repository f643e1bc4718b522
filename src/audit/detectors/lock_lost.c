/* The unlock event says that a lock went by accident. This sees whether the process went on. */
#include "audit/detector.h"

#include "base/clock.h"

#include <utlist.h>

/* A process that closes its descriptors one by one as it finishes takes less than this. */
#define FINISHING_NS (100 * NS_PER_MS)

/* One for a process and a file, so that it is reported only once. */
struct lost_lock {
    struct event unlock; /* its paths are not kept */
    struct inode_key key;
    struct origin *closed_at, *opened_at;
    struct evidence evidence; /* empty once it has been reported */
    struct lost_lock *prev, *next, *prev_of_file, *next_of_file;
    struct lost_lock *unreported; /* a list, in the state of ANY process or of ANY file */
};

static void begin(struct detection *run, const struct event *event)
{
    const struct open_handle *handle = open_handle_find(&run->files, event->handle);
    struct lost_lock *lost = state_get(run, event->process.pid, run->key);
    struct lost_lock *process = state_get(run, event->process.pid, ANY_FILE);
    struct lost_lock *file = state_get(run, ANY, run->key);

    lost->unlock = *event;
    lost->key = run->key;
    lost->closed_at = origin_hold(run->origin);
    lost->opened_at = origin_hold(handle ? handle->opened_at : NULL);
    if (handle)
        evidence_add(&lost->evidence, &handle->locked);
    evidence_add(&lost->evidence, &run->files.last_flush);
    evidence_add(&lost->evidence, event);
    DL_APPEND(process->unreported, lost);
    DL_APPEND2(file->unreported, lost, prev_of_file, next_of_file);
}

static void let_go(struct lost_lock *lost)
{
    evidence_clear(&lost->evidence);
    origin_drop(lost->closed_at);
    origin_drop(lost->opened_at);
    lost->closed_at = lost->opened_at = NULL;
}

static void stop_watching(struct detection *run, struct lost_lock *lost)
{
    struct lost_lock *process = state_get(run, lost->unlock.process.pid, ANY_FILE);
    struct lost_lock *file = state_get(run, ANY, lost->key);

    DL_DELETE(process->unreported, lost);
    DL_DELETE2(file->unreported, lost, prev_of_file, next_of_file);
    let_go(lost);
}

static void report_lost(struct detection *run, struct lost_lock *lost, const struct event *proof)
{
    struct string detail = format_string(
        "Its %s went when it closed another descriptor of the file, and it carried on.",
        event_lock_text(&lost->unlock.lock).text);

    evidence_add(&lost->evidence, proof);
    detector_report(run, (struct finding){.path = lost->evidence.events[0].path,
                                          .process = lost->unlock.process,
                                          .detail = detail,
                                          .evidence = lost->evidence,
                                          .fault = {"closed", origin_stack(lost->closed_at)},
                                          .opened = origin_stack(lost->opened_at)});
    stop_watching(run, lost);
}

static void see_event(struct detection *run, const struct event *event)
{
    struct lost_lock *lost = state_find(run, event->process.pid, run->key);
    const struct lost_lock *process = state_find(run, event->process.pid, ANY_FILE);
    const struct lost_lock *file = state_find(run, ANY, run->key);

    if (event->type == EVENT_UNLOCK) {
        if (event->accident && !lost)
            begin(run, event);
        return;
    }
    while (process && process->unreported &&
           (event->type != EVENT_FLUSH ||
            event->time_ns > process->unreported->unlock.time_ns + FINISHING_NS))
        report_lost(run, process->unreported, event);
    while (file && file->unreported && (event->type == EVENT_LOCK || event->type == EVENT_WRITE))
        report_lost(run, file->unreported, event);
    if (!lost || event->type != EVENT_FLUSH || event->handle != lost->unlock.handle)
        return;
    if (lost->evidence.count)
        stop_watching(run, lost);
    else if (!event->process.exiting)
        return;
    state_remove(run, lost);
}

/* A process that outlives the command with the file still open has carried on too. */
static void end(struct detection *run, void *state)
{
    struct lost_lock *lost = state;

    if (lost->evidence.count && open_handle_find(&run->files, lost->unlock.handle))
        report_lost(run, lost, &(struct event){0});
    let_go(lost);
}

const struct detector detector_lock_lost = {
    .kind = {.name = "lock-lost",
             .title = "a record lock is lost by closing another descriptor",
             .fix = "Use F_OFD_SETLK or flock, or open the file only once.",
             .lesson = "any-close-drops-the-lock"},
    .state_size = sizeof(struct lost_lock),
    .event = see_event,
    .end = end,
};
