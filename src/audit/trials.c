#include "audit/trials.h"

#include "audit/script.h"
#include "base/memory.h"
#include "tracer/arguments.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>

/* Who has written through a description since it was last closed or synced. */
struct writer {
    uint64_t description;
    pid_t pid;
    UT_hash_handle hh;
};

/* A file that the command has written, or mapped so that it can. */
struct changed_file {
    struct inode_key key;
    bool written; /* since its last sync */
    bool mapped;
    UT_hash_handle hh;
};

static struct changed_file *get_changed(struct trials *trials, struct inode_key key)
{
    struct changed_file *file;

    HASH_FIND(hh, trials->changed, &key, sizeof(key), file); /* NOLINT(clang-analyzer-*) */
    if (!file) {
        file = must(calloc(1, sizeof(*file)));
        file->key = key;
        HASH_ADD(hh, trials->changed, key, sizeof(key), file); /* NOLINT(clang-analyzer-*) */
    }
    return file;
}

static struct writer *find_writer(const struct trials *trials,
                                  const struct traced_description *description)
{
    struct writer *writer;

    HASH_FIND(hh, trials->writers, &description->id, sizeof(description->id),
              writer); /* NOLINT(clang-analyzer-*) */
    return writer;
}

static void remove_writer(struct trials *trials, struct writer *writer)
{
    HASH_DEL(trials->writers, writer); /* NOLINT(clang-analyzer-*): it cannot follow uthash */
    free(writer);
}

void trials_released(struct trials *trials, const struct traced_description *description)
{
    struct writer *writer = find_writer(trials, description);

    if (writer)
        remove_writer(trials, writer);
}

static bool can_fail(const struct detection *run, const struct traced_description *description)
{
    return description && description->opened && S_ISREG(description->file->facts.mode) &&
           detection_covers(run, &description->file->facts, description->file->path);
}

static struct place *get_place(struct trials *trials, struct place_key key)
{
    struct place *place;

    HASH_FIND(hh, trials->places, &key, sizeof(key), place); /* NOLINT(clang-analyzer-*) */
    if (!place) {
        place = must(calloc(1, sizeof(*place)));
        place->key = key;
        HASH_ADD(hh, trials->places, key, sizeof(key), place); /* NOLINT(clang-analyzer-*) */
    }
    return place;
}

/* A script may also run one program from many lines, and look at its status in only some. */
static void note_place(struct trials *trials, struct place_key key, const struct call *call,
                       const char *path)
{
    const struct traced_process *process = call->task->process;
    struct place *place = get_place(trials, key);

    place->can_report = call->type == CALL_CLOSE || call->type == CALL_SYNC;
    place->first = 1;
    place->last++;
    if (stack_is_of_script(key.stack) ||
        (place->visitor != process->pid && process_runs_script(process->parent))) {
        key.mark = name_mark(path);

        struct place *line = get_place(trials, key);
        line->first = line->first ?: place->last;
        line->last = place->last;
    }
    place->visitor = process->pid;
}

static void visit(struct trials *trials, struct detection *run, struct call *call,
                  const struct traced_description *description)
{
    const struct trial *trial = trials->trial;

    if (run->strike.process.pid)
        return;

    /* All that a process leaves open is closed in one place, so that is told by the open. */
    const struct stack *stack =
        origin_stack(call->type == CALL_EXIT ? description->opened : call_origin(call));
    struct place_key key = {stack, .failure = call->type == CALL_SYNC ? FAIL_SYNC : FAIL_CLOSE};
    bool can_report = call->type == CALL_CLOSE || call->type == CALL_SYNC;

    if (!trial) {
        note_place(trials, key, call, description->file->path);
    } else if (stack == trial->place->key.stack && key.failure == trial->place->key.failure &&
               ++trials->visits == trial->visit) {
        call->fail_with = !can_report ? 0 : trial->failure == FAIL_INTERRUPT ? EINTR : EIO;
        run->strike = (struct strike){task_identity(call->task),
                                      description->file->facts.key,
                                      call->syscall->name,
                                      call->fail_with,
                                      stack,
                                      .opened = origin_stack(description->opened)};
    }
}

static void see_close(struct trials *trials, struct detection *run, struct call *call,
                      const struct descriptor *descriptor)
{
    struct writer *writer = descriptor ? find_writer(trials, descriptor->description) : NULL;

    if (!writer || writer->pid != call->task->process->pid)
        return;
    remove_writer(trials, writer);
    trials->closes++;
    visit(trials, run, call, descriptor->description);
}

/* A sync with nothing to write can lose nothing. */
static void see_sync(struct trials *trials, struct detection *run, struct call *call)
{
    struct changed_file *file = get_changed(trials, call->description->file->facts.key);

    trials_released(trials, call->description);
    if (file->written || file->mapped)
        visit(trials, run, call, call->description);
    file->written = false;
}

void trials_before(struct trials *trials, struct detection *run, struct call *call)
{
    for (size_t i = 0; i < call->closed_count; i++)
        see_close(trials, run, call, &call->closed[i]);
    if (call->type == CALL_DUP && call->description && (int)call->arguments[1] != call->fd &&
        (call_is(call, "dup2") || call_is(call, "dup3")))
        see_close(trials, run, call, table_find(call->task->table, (int)call->arguments[1]));
    if (call->type == CALL_EXEC)
        FOR_EACH_DESCRIPTOR(each, call->task->table)
            see_close(trials, run, call, each->cloexec ? each : NULL);
    if (call->type == CALL_SYNC && can_fail(run, call->description))
        see_sync(trials, run, call);
}

void trials_after(struct trials *trials, struct detection *run, struct call *call)
{
    for (size_t i = 0; i < call->closed_count && call->type == CALL_EXIT; i++)
        see_close(trials, run, call, &call->closed[i]);
    if (call->result <= 0 || !can_fail(run, call->description))
        return;
    if (call->type == CALL_MAP && (call->description->flags & O_ACCMODE) == O_RDWR)
        get_changed(trials, call->description->file->facts.key)->mapped = true;
    if (call->type != CALL_WRITE)
        return;
    get_changed(trials, call->description->file->facts.key)->written = true;

    struct writer *writer = find_writer(trials, call->description);
    if (!writer) {
        writer = must(calloc(1, sizeof(*writer)));
        writer->description = call->description->id;
        HASH_ADD(hh, trials->writers, description, sizeof(writer->description),
                 writer); /* NOLINT(clang-analyzer-*) */
    }
    writer->pid = call->task->process->pid;
}

void trials_clear(struct trials *trials)
{
    while (trials->writers)
        remove_writer(trials, trials->writers); /* NOLINT(clang-analyzer-*) */
    while (trials->changed) {
        struct changed_file *file = trials->changed;

        HASH_DEL(trials->changed, file); /* NOLINT(clang-analyzer-*) */
        free(file);
    }
    while (trials->places) {
        struct place *place = trials->places;

        HASH_DEL(trials->places, place); /* NOLINT(clang-analyzer-*) */
        free(place);
    }
}

static bool is_wanted(enum failure failure, unsigned kinds)
{
    for (size_t i = 0; i < DETECTOR_COUNT; i++)
        if (kinds >> i & 1 && detectors[i]->kind.failure == failure)
            return true;
    return false;
}

/* Every stack, then the other lines of scripts, then EINTR, and last each script line's final
 * visit. */
static struct trial trial_in_round(const struct place *place, int round)
{
    struct trial trial = {(enum failure)place->key.failure, place,
                          round == 3 ? place->last : place->first};
    bool is_line = place->key.mark;

    if (round == 2)
        trial.failure = !is_line && place->can_report && trial.failure == FAIL_CLOSE
                            ? FAIL_INTERRUPT
                            : FAIL_NOTHING;
    else if (round == 0
                 ? is_line
                 : !is_line || (round == 1 ? place->first == 1 : place->last == place->first))
        trial.failure = FAIL_NOTHING;
    return trial;
}

struct trial *trials_plan(const struct trials *first, unsigned kinds, size_t *count)
{
    struct trial *plan = NULL;

    *count = 0;
    for (int round = 0; round < 4; round++) {
        for (const struct place *place = first->places; place; place = place->hh.next) {
            struct trial trial = trial_in_round(place, round);

            if (trial.failure && is_wanted(trial.failure, kinds))
                *APPEND(plan, *count) = trial;
        }
    }
    return plan;
}
