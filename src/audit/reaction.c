#include "audit/reaction.h"

#include "tracer/arguments.h"
#include "tracer/remote.h"

#include <fcntl.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#define TEXT_BYTES 2048
#define PARTS_MAX 8

static bool has_any(const char *text, const char *const *words)
{
    while (*words && !strcasestr(text, *words))
        words++;
    return *words;
}

bool reaction_names_error(const char *text)
{
    return strstr(text, "EIO") ||
           has_any(text, (const char *[]){"input/output error", "i/o error", NULL});
}

static bool speaks_of_error(const char *text)
{
    return reaction_names_error(text) ||
           has_any(text, (const char *[]){"error", "fail", "cannot", "can't", "could not",
                                          "couldn't", "unable", "warning", NULL});
}

/* The start of what a write or a writev was given. */
static void read_text(const struct call *call, char text[TEXT_BYTES])
{
    struct iovec parts[PARTS_MAX] = {
        {(void *)call_argument(call, 'w', 0), call->result}}; /* NOLINT(performance-*) */
    size_t count = 1, length = 0;

    if (call_argument(call, 'a', 0))
        count = remote_read(call->task->tid, call->arguments[1], parts,
                            MIN(call->arguments[2], PARTS_MAX) * sizeof(*parts)) /
                sizeof(*parts);
    for (size_t i = 0; i < count && parts[i].iov_base; i++)
        length += remote_read(call->task->tid, (uintptr_t)parts[i].iov_base, text + length,
                              MIN(parts[i].iov_len, TEXT_BYTES - 1 - length));
    text[length] = '\0';
}

static int64_t count_complaints(const struct call *call)
{
    const struct traced_description *description = call->description;
    bool is_data = S_ISREG(description->file->facts.mode) && !(description->flags & O_APPEND) &&
                   call->fd > STDERR_FILENO;
    const struct descriptor *errors = table_find(call->task->table, STDERR_FILENO);
    const struct descriptor *used = table_find(call->task->table, call->fd);
    char text[TEXT_BYTES];
    int64_t lines = 0;

    read_text(call, text);
    for (const char *at = text; (at = strchr(at, '\n')); at++)
        lines++;
    /* A shell's `echo >&2` writes to a copy. */
    if (call->fd == STDERR_FILENO ||
        (errors && errors->description == description && used && used->made && !used->crossed_exec))
        return lines;
    return is_data ? reaction_names_error(text) : speaks_of_error(text);
}

static void see_exit(struct reaction *reaction, struct detection *run, const struct call *call)
{
    if (call->result == 0) {
        if (reaction->passed_up)
            run->strike.dropper = task_identity(call->task);
        reaction->answerable = -1;
        return;
    }
    reaction->of_failed += reaction->of_answerable;
    reaction->of_answerable = 0;
    reaction->answerable = call->task->process->parent ?: -1;
    reaction->passed_up = true;
}

void reaction_after(struct reaction *reaction, struct detection *run, const struct call *call)
{
    pid_t pid = call->task->process->pid;

    reaction->answerable = reaction->answerable ?: run->strike.process.pid;
    if (call->type == CALL_WRITE && call->result > 0 && call->description) {
        int64_t count = count_complaints(call);

        reaction->complaints += count;
        reaction->of_answerable += pid == reaction->answerable ? count : 0;
    } else if (call->type == CALL_EXIT && pid == reaction->answerable &&
               call->task->process->threads == 1) {
        see_exit(reaction, run, call);
    }
}

void reaction_judge(const struct reaction *reaction, const struct reaction *first,
                    struct detection *run)
{
    run->strike.reported =
        run->strike.error && reaction->complaints - reaction->of_failed > first->complaints;
}
