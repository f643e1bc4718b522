/* After a crash, a file that was renamed into place may be empty, or have its old name. */
#include "audit/detector.h"

#include "base/memory.h"

#include <fcntl.h>
#include <libgen.h>
#include <sys/stat.h>

#define OPENS_KEPT 256 /* a file that was opened longer ago is reported without that place */

struct clock {
    int64_t now; /* in calls */
    struct origin *opens[OPENS_KEPT];
    int64_t open_count;
};

/* Of a file that the command has opened for writing, of a directory, or of ANY_FILE for sync(). */
struct state {
    int64_t opened, synced, renamed; /* each is 0 if it has not happened */
    int64_t synced_size, open_number;
    bool syncs_itself;
    struct inode_key directory; /* these are of the rename */
    char *path;
    struct process process;
    const struct stack *renamed_at, *opened_at;
    struct clock *clock; /* only of ANY_FILE */
};

static struct state *whole(struct detection *run)
{
    struct state *state = state_get(run, ANY, ANY_FILE);

    state->clock = state->clock ?: must(calloc(1, sizeof(*state->clock)));
    return state;
}

static void report_rename(struct detection *run, const struct state *file, bool of_data)
{
    detector_report(
        run, (struct finding){
                 .path = file->path,
                 .process = file->process,
                 .detail = format_string(
                     of_data ? "It renamed the file into place without a sync of its data. After a "
                               "crash the name may lead to an empty file."
                             : "It renamed the file into place, and the directory was not synced "
                               "afterwards. After a crash the old file may be back."),
                 .fields = {{"unsynced", FIELD_WORD, .word = of_data ? "data" : "directory"}},
                 .fault = {"renamed", file->renamed_at},
                 .opened = file->opened_at});
}

static void forget(struct detection *run, struct inode_key key)
{
    struct state *state = state_find(run, ANY, key);

    if (state) {
        free(state->path);
        state_remove(run, state);
    }
}

static void see_open(struct detection *run, const struct traced_description *description)
{
    const struct traced_file *file = description->file;
    struct clock *clock = whole(run)->clock;

    /* A log is renamed out of place. */
    if ((description->flags & O_ACCMODE) == O_RDONLY || description->flags & O_APPEND ||
        !detection_covers(run, &file->facts, file->path))
        return;

    struct state *state = state_get(run, ANY, file->facts.key);
    struct origin **slot = &clock->opens[(state->open_number = clock->open_count++) % OPENS_KEPT];
    origin_drop(*slot);
    *slot = origin_hold(description->opened);
    state->opened = clock->now;
    state->syncs_itself = description->flags & O_DSYNC;
    if (description->flags & O_TRUNC)
        state->synced = 0;
}

static void see_sync(struct detection *run, struct call *call)
{
    struct traced_file *file = call->description->file;
    struct state *state = S_ISDIR(file->facts.mode) ? state_get(run, ANY, file->facts.key)
                                                    : state_find(run, ANY, file->facts.key);

    if (!state)
        return;
    traced_file_refresh(file, call->task->tid, call->fd);
    state->synced = whole(run)->clock->now;
    state->synced_size = file->facts.size;
}

static void see_rename(struct detection *run, struct call *call)
{
    const struct file_facts *facts = &call->paths[0].facts;
    const struct state *all = whole(run);
    struct state *file = S_ISREG(facts->mode) ? state_find(run, ANY, facts->key) : NULL;

    if (!file || !call->paths[1].absolute)
        return;

    char *directory = must(strdup(call->paths[1].absolute));
    bool synced = file->syncs_itself || facts->size == 0 || all->synced > file->opened ||
                  (file->synced && file->synced_size == facts->size);

    free(file->path);
    file->path = must(strdup(detection_path(run, call->paths[1].absolute)));
    file->directory = file_facts_of(dirname(directory), 0).key;
    file->process = task_identity(call->task);
    file->renamed_at = origin_stack(call_origin(call));
    file->renamed = all->clock->now;
    if (all->clock->open_count - file->open_number <= OPENS_KEPT)
        file->opened_at = origin_stack(all->clock->opens[file->open_number % OPENS_KEPT]);
    free(directory);
    if (!synced) {
        report_rename(run, file, true);
        forget(run, facts->key);
    }
}

static void after(struct detection *run, struct call *call)
{
    struct state *all = whole(run);
    const struct descriptor *made = table_find(call->task->table, call->made[0]);
    const struct file_facts *removed = &call->paths[call->type == CALL_RENAME].facts;

    if (call->result < 0)
        return;
    all->clock->now++;
    if (call->type == CALL_OPEN && made)
        see_open(run, made->description);
    else if (call->type == CALL_SYNC && call->description)
        see_sync(run, call);
    else if (call->type == CALL_SYNC_ALL)
        all->synced = all->clock->now;
    else if (call->type == CALL_RENAME)
        see_rename(run, call);
    if ((call->type == CALL_UNLINK || call->type == CALL_RENAME) && removed->nlink == 1 &&
        S_ISREG(removed->mode))
        forget(run, removed->key);
}

static void end(struct detection *run, void *context)
{
    const struct state *file = context;
    const struct state *directory = state_find(run, ANY, file->directory);
    const struct state *all = state_find(run, ANY, ANY_FILE);

    if (file->renamed > all->synced && file->directory.ino &&
        (!directory || directory->synced < file->renamed))
        report_rename(run, file, false);
    for (size_t i = 0; file->clock && i < OPENS_KEPT; i++)
        origin_drop(file->clock->opens[i]);
    FREE_ALL(file->path, file->clock);
}

const struct detector detector_unsynced_rename = {
    .kind = {.name = "unsynced-rename",
             .title = "a file is renamed into place without the syncs it needs",
             .fix = "fsync the file, rename it, and then fsync its directory.",
             .lesson = "close-is-not-fsync",
             .reported = REPORTED_IF_ASKED},
    .state_size = sizeof(struct state),
    .after = after,
    .end = end,
};
