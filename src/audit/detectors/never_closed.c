/* A process ends, or outlasts the command, with many descriptors that it made in one place. */
#include "audit/detector.h"

#include "audit/script.h"
#include "base/memory.h"

#include <sys/stat.h>

#define PILE_MIN 32
#define CHANNELS_MIN 256

struct kept {
    const void *place;
    const struct stack *stack;
    const struct descriptor *descriptor;
};

static int by_place(const void *one, const void *other)
{
    const struct kept *a = one, *b = other;

    return a->place != b->place ? ((uintptr_t)a->place > (uintptr_t)b->place ? 1 : -1)
                                : a->descriptor->fd - b->descriptor->fd;
}

static bool is_own(const struct descriptor *descriptor)
{
    return descriptor->description && descriptor->made && !descriptor->inherited;
}

static void report_pile(struct detection *run, const struct task *task, const struct kept *first,
                        size_t count)
{
    const struct descriptor *descriptor = first->descriptor;

    detector_report(
        run,
        (struct finding){.path = detection_path(run, descriptor->description->file->path),
                         .process = task_identity(task),
                         .detail = format_string(
                             "%zu descriptors from one %s() were never closed. This was the first.",
                             count, origin_function(descriptor->made)),
                         .fields = {{"descriptors", FIELD_NUMBER, .number = (int64_t)count}},
                         .fault = {"opened", first->stack},
                         .opened = first->stack,
                         .count = (int64_t)count});
}

/*
 * A linker keeps many files open on purpose, and a pool of workers many pipes. So unless this kind
 * was asked for, a pile is of the same few files again and again, or of very many pipes or sockets.
 */
static bool is_pile(const struct detection *run, const struct kept *first, size_t count)
{
    size_t repeats = 0, channels = 0;

    for (const struct kept *each = first; each < first + count; each++) {
        const struct traced_file *file = each->descriptor->description->file;

        repeats += file->descriptions > 2 ||
                   each->descriptor->made != each->descriptor->description->opened;
        channels += !S_ISREG(file->facts.mode) && !S_ISDIR(file->facts.mode);
    }
    return run->options->chose_kinds ? count >= PILE_MIN
                                     : repeats >= PILE_MIN || channels >= CHANNELS_MIN;
}

static void look_for_piles(struct detection *run, const struct task *task,
                           const struct descriptor *slots, size_t slot_count)
{
    size_t count = 0;

    for (size_t i = 0; i < slot_count; i++)
        count += is_own(&slots[i]);
    if (count < PILE_MIN)
        return;

    struct kept *kept = must_array(count, sizeof(*kept)), *next = kept;
    for (size_t i = 0; i < slot_count; i++)
        if (is_own(&slots[i]))
            *next++ = (struct kept){place_of(origin_stack(slots[i].made)),
                                    origin_stack(slots[i].made), &slots[i]};
    qsort(kept, count, sizeof(*kept), by_place);
    for (size_t first = 0, i = 1; i <= count; i++) {
        if (i < count && kept[i].place == kept[first].place)
            continue;
        if (is_pile(run, &kept[first], i - first) && kept[first].stack->count)
            report_pile(run, task, &kept[first], i - first);
        first = i;
    }
    free(kept);
}

static void after(struct detection *run, struct call *call)
{
    if (call->type == CALL_EXIT)
        look_for_piles(run, call->task, call->closed, call->closed_count);
}

static bool tick(struct detection *run)
{
    if (run->ended && run->tasks)
        FOR_EACH_TASK(task, run->tasks)
            if (task->tid == task->process->pid)
                look_for_piles(run, task, task->table->slots, task->table->count);
    return false;
}

const struct detector detector_never_closed = {
    .kind = {.name = "never-closed",
             .title = "descriptors from one place pile up",
             .fix = "Close it on every path, also where the function returns early.",
             .lesson = "never-closing",
             .reported = REPORTED_HERE},
    .after = after,
    .tick = tick,
};
