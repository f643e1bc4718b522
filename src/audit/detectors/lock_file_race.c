/*
 * A lock is won on a file that lost its name after it was opened. A careful program then compares
 * the name with the descriptor, and starts again. This one goes on to change something, or to
 * sleep.
 */
#include "audit/detector.h"

#include "base/clock.h"
#include "base/process.h"

#include <fcntl.h>
#include <sys/stat.h>

#define RELYING_NS (250 * NS_PER_MS)

/* Of a description that has been locked, or whose file was deleted by its only holder. */
struct locked {
    const struct traced_description *description; /* NULL unless it is in doubt */
    struct origin *won_at;
    struct file_facts facts; /* at that moment */
    int64_t won_ns;
};

/* The state of ANY_FILE counts those that are in doubt, which are nearly always none. */
static int64_t *doubts(struct detection *run)
{
    return &((struct locked *)state_get(run, ANY, ANY_FILE))->won_ns;
}

static void settle(struct detection *run, struct locked *locked, const char *proof)
{
    if (!locked || !locked->description)
        return;
    if (proof)
        detector_report(
            run, (struct finding){
                     .path = detection_path(run, locked->description->file->path),
                     .process = locked->won_at->process,
                     .detail = format_string(
                         "It won the lock when the file had lost its name, and %s. Another process "
                         "can lock a new file of that name meanwhile.",
                         proof),
                     .fault = {"locked", origin_stack(locked->won_at)},
                     .opened = origin_stack(locked->description->opened)});
    origin_drop(locked->won_at);
    *locked = (struct locked){0};
    --*doubts(run);
}

static void see_lock(struct detection *run, struct call *call)
{
    const struct traced_description *description = call->description;
    struct traced_file *file = description->file;

    if (state_find(run, ANY, DESCRIPTION_KEY(description)) || !S_ISREG(file->facts.mode))
        return;

    struct locked *locked = state_get(run, ANY, DESCRIPTION_KEY(description));
    if (description->at_open.nlink > 0 && traced_file_refresh(file, call->task->tid, call->fd) &&
        file->facts.nlink == 0) {
        *locked =
            (struct locked){description, origin_hold(call_origin(call)), file->facts, run->now_ns};
        ++*doubts(run);
    }
}

/* Nobody else can ever open such a file, so no lock on it is a race. */
static void see_unlink(struct detection *run, const struct call *call)
{
    const struct traced_file *file = traced_file_find(&run->tasks->files, call->paths[0].facts.key);

    if (file && file->descriptions == 1)
        FOR_EACH_DESCRIPTOR(each, call->task->table)
            if (each->description->file == file)
                state_get(run, ANY, DESCRIPTION_KEY(each->description));
}

static bool changes_something(const struct call *call, const struct traced_file *lock_file)
{
    const struct descriptor *made = table_find(call->task->table, call->made[0]);

    if (call->type == CALL_OPEN)
        return made && S_ISREG(made->description->file->facts.mode) &&
               (made->description->flags & O_ACCMODE) != O_RDONLY &&
               strcmp(made->description->file->path, lock_file->path) != 0;
    return call->type == CALL_MAKE_NAME ? call->result >= 0
                                        : call->type == CALL_LINK || call->type == CALL_UNLINK ||
                                              call->type == CALL_RENAME || call->type == CALL_SYNC;
}

static void look_for_change(struct detection *run, const struct task *task,
                            const struct descriptor *descriptor)
{
    struct locked *locked = state_find(run, ANY, DESCRIPTION_KEY(descriptor->description));
    struct traced_file *file = descriptor->description->file;

    if (locked && locked->description && traced_file_refresh(file, task->tid, descriptor->fd) &&
        (file->facts.size != locked->facts.size ||
         file->facts.modified_ns != locked->facts.modified_ns))
        settle(run, locked, "wrote to it");
}

static void after(struct detection *run, struct call *call)
{
    for (size_t i = 0; i < call->closed_count && *doubts(run); i++)
        look_for_change(run, call->task, &call->closed[i]);
    if (*doubts(run)) {
        FOR_EACH_DESCRIPTOR(each, call->task->table) {
            look_for_change(run, call->task, each);
            if (changes_something(call, each->description->file))
                settle(run, state_find(run, ANY, DESCRIPTION_KEY(each->description)),
                       "went on with its work");
        }
    }
    if (call->type == CALL_LOCK && call->description && call->unlocks)
        settle(run, state_find(run, ANY, DESCRIPTION_KEY(call->description)), NULL);
    else if (call->type == CALL_LOCK && call->description && call->result >= 0)
        see_lock(run, call);
    else if (call->type == CALL_UNLINK && call->result >= 0)
        see_unlink(run, call);
}

static void released(struct detection *run, const struct traced_description *description)
{
    struct locked *locked = state_find(run, ANY, DESCRIPTION_KEY(description));

    settle(run, locked, NULL);
    if (locked)
        state_remove(run, locked);
}

/* A shell that waits for a child may still be making its check; the child then has it too. */
static bool all_holders_sleep(const struct detection *run,
                              const struct traced_description *description)
{
    FOR_EACH_TASK(task, run->tasks)
        FOR_EACH_DESCRIPTOR(each, task->table)
            if (each->description == description && process_sleeps(task->tid) < 0)
                return false;
    return true;
}

static bool tick(struct detection *run)
{
    for (struct locked *locked = NULL; *doubts(run) && (locked = state_next(run, locked));)
        if (locked->description && run->now_ns - locked->won_ns > RELYING_NS &&
            locked->description->file->lock_count && all_holders_sleep(run, locked->description))
            settle(run, locked, "kept it");
    return false;
}

static void end(struct detection *run, void *state)
{
    settle(run, state, NULL);
}

const struct detector detector_lock_file_race = {
    .kind = {.name = "lock-file-race",
             .title = "a lock is won on a file with no name, and relied on",
             .fix = "Leave the lock file in place. Or after locking, check that the name is still "
                    "that file's.",
             .lesson = "lock-file-race",
             .reported = REPORTED_HERE},
    .state_size = sizeof(struct locked),
    .after = after,
    .released = released,
    .tick = tick,
    .end = end,
};
