#include "run/hang.h"

#include "base/memory.h"
#include "run/call_text.h"
#include "run/json.h"

#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

struct explainer {
    struct hang hang;
    const struct wait *waits;
    size_t count;
    const char *folder;
    struct lines blame;
};

static struct string who(const struct task *task)
{
    struct process identity = task_identity(task);

    return task->tid == identity.pid
               ? format_process(&identity)
               : format_string("thread %d of %s", task->tid, format_process(&identity).text);
}

static struct string at(struct origin *origin)
{
    const struct frame *frame = stack_own_frame(origin_stack(origin));

    return frame && (frame->file || frame->function)
               ? format_string(" %s %s", frame->file ? "at" : "in", frame_text(frame).text)
               : format_string("%s", "");
}

static struct string channel_text(const struct wait *wait)
{
    const struct traced_file *file = wait->descriptor->description->file;

    return format_string("%s %" PRIu64 " (fd %d)", S_ISSOCK(file->facts.mode) ? "socket" : "pipe",
                         file->facts.key.ino, wait->descriptor->fd);
}

static struct string wait_text(const struct wait *wait, const char *folder)
{
    switch (wait->type) {
    case WAIT_READ:
        return format_string("to read from %s", channel_text(wait).text);
    case WAIT_WRITE:
        return format_string("to write to %s, which is full", channel_text(wait).text);
    case WAIT_LOCK:
        return format_string("for a lock on %s (fd %d)",
                             description_text(wait->descriptor->description, folder).text,
                             wait->descriptor->fd);
    default:
        return format_string(wait->type == WAIT_CHILD ? "for a child to end"
                                                      : "for another thread");
    }
}

static void add_wait(struct explainer *explainer, const struct wait *wait)
{
    static const char *const words[] = {[WAIT_READ] = "read",
                                        [WAIT_WRITE] = "write",
                                        [WAIT_LOCK] = "lock",
                                        [WAIT_CHILD] = "child",
                                        [WAIT_THREAD] = "thread"};
    json_t *value = json_of_place(wait->task, wait->task->call.origin);

    lines_add(&explainer->hang.lines, "  %s waits%s %s.", who(wait->task).text,
              at(wait->task->call.origin).text, wait_text(wait, explainer->folder).text);
    json_set_text(value, "for", words[wait->type]);
    if (wait->descriptor)
        json_set_number(value, "fd", wait->descriptor->fd);
    json_array_append_new(explainer->hang.waits, value);
}

static void blame(struct explainer *explainer, const struct task *holder,
                  const struct descriptor *descriptor, const char *why)
{
    struct origin *origin = descriptor->made;
    json_t *value = json_of_place(holder, origin);
    struct process identity = task_identity(holder);

    json_set_number(value, "fd", descriptor->fd);
    json_array_append_new(explainer->hang.blame, value);
    lines_add(&explainer->blame, "  fd %d of %s, %s, from %s()%s.", descriptor->fd,
              format_process(&identity).text,
              description_text(descriptor->description, explainer->folder).text,
              origin ? origin_function(origin) : "exec", at(origin).text);
    lines_add(&explainer->blame, "    %s", why);
}

static bool is_first_with_table(const struct explainer *explainer, const struct wait *wait)
{
    const struct wait *first = explainer->waits;

    while (first->task->table != wait->task->table)
        first++;
    return first == wait;
}

/*
 * An end that a process reads or writes, or has as a standard stream, is not forgotten: that
 * process is only held up in its turn. It is to blame if it is the waiter itself, or waits for a
 * child.
 */
static bool is_forgotten(const struct wait *wait, const struct wait *holder,
                         const struct descriptor *end)
{
    if (holder->task->table == wait->task->table)
        return true;
    if (holder->type == WAIT_CHILD)
        return end->fd > STDERR_FILENO || !end->inherited;
    return end->fd > STDERR_FILENO && !end->used;
}

static const char *advice(const struct wait *wait, const struct wait *holder,
                          const struct descriptor *end)
{
    bool reads = wait->type == WAIT_READ;

    if (holder->task->table == wait->task->table)
        return reads ? "A reader that keeps the other end open never sees end of file. Close it "
                       "first."
                     : "A writer that keeps the other end open never gets SIGPIPE. Close it first.";
    if (!reads)
        return "Nobody reads from it. Before you wait, read it, start its reader, or close it.";
    if (holder->type == WAIT_CHILD)
        return "End of file comes only when every copy of this end is closed. Close it before you "
               "wait.";
    if (end->inherited && is_forgotten(wait, holder, end))
        return "End of file comes only when every copy of this end is closed. Close it after the "
               "fork.";
    return "Its reader waits for more, or for end of file. Before you wait, write that or close "
           "it.";
}

static void blame_ends(struct explainer *explainer, const struct wait *wait, bool in_use_too)
{
    for (const struct wait *earlier = explainer->waits; earlier < wait; earlier++)
        if (earlier->type == wait->type &&
            earlier->descriptor->description->file == wait->descriptor->description->file)
            return;
    for (const struct wait *holder = explainer->waits; holder < explainer->waits + explainer->count;
         holder++) {
        if (!is_first_with_table(explainer, holder))
            continue;
        FOR_EACH_DESCRIPTOR(each, holder->task->table)
            if (wait_is_for(wait, each) && (in_use_too || is_forgotten(wait, holder, each)))
                blame(explainer, holder->task, each, advice(wait, holder, each));
    }
}

static void blame_lock(struct explainer *explainer, const struct wait *wait)
{
    const struct call *call = &wait->task->call;
    const struct traced_lock *lock = locks_find_conflict(call->description->file, &call->lock);
    struct string why = format_string("It keeps the %s that %s waits for, taken%s.",
                                      event_lock_text(&lock->span).text, who(wait->task).text,
                                      *at(lock->origin).text ? at(lock->origin).text : " earlier");

    for (const struct wait *holder = explainer->waits; holder < explainer->waits + explainer->count;
         holder++) {
        if (!is_first_with_table(explainer, holder))
            continue;
        FOR_EACH_DESCRIPTOR(each, holder->task->table)
            if (lock->owner == each->description ||
                (lock->owner == holder->task->table && lock->description == each->description->id))
                blame(explainer, holder->task, each, why.text);
    }
}

struct hang hang_explain(const struct wait *waits, size_t count, const char *folder)
{
    struct explainer explainer = {
        {.waits = must(json_array()), .blame = must(json_array())}, waits, count, .folder = folder};
    struct lines *lines = &explainer.hang.lines;

    lines_add(lines, "The program is hung: nothing can end these waits.");
    for (const struct wait *wait = waits; wait < waits + count; wait++) {
        add_wait(&explainer, wait);
        if (wait->type == WAIT_LOCK)
            blame_lock(&explainer, wait);
        else if (wait->descriptor)
            blame_ends(&explainer, wait, false);
    }

    bool is_circle = !explainer.blame.count;
    for (const struct wait *wait = waits; wait < waits + count && is_circle; wait++)
        if (wait->type == WAIT_READ || wait->type == WAIT_WRITE)
            blame_ends(&explainer, wait, true);
    lines_add(lines, is_circle ? "Each waits for another to go first:" : "To blame:");
    for (size_t i = 0; i < explainer.blame.count; i++)
        lines_add(lines, "%s", explainer.blame.items[i]);
    lines_clear(&explainer.blame);
    return explainer.hang;
}

void hang_clear(struct hang *hang)
{
    lines_clear(&hang->lines);
    json_decref(hang->waits);
    json_decref(hang->blame);
    *hang = (struct hang){0};
}
