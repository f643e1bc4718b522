#include "run/folding.h"

#include "snapshot/gather.h"
#include "tracer/arguments.h"

#include <errno.h>
#include <fnmatch.h>
#include <linux/major.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/wait.h>
#include <unistd.h>

#define FOPEN_DEPTH 5 /* frames in the C library, at most, under a program's own fopen() */

static bool moves_data(const struct call *call)
{
    return call->type == CALL_READ || call->type == CALL_WRITE || call->type == CALL_SEEK ||
           ((call->type == CALL_SEND || call->type == CALL_RECEIVE) && !call->passed_count);
}

/* The C library's own functions for messages and time zones have no names that a stack would show.
 */
static bool is_housekeeping(const struct call *call)
{
    const struct stack *stack = origin_stack(call->origin);
    const char *path = call->paths[0].typed ?: "";
    size_t depth = 0;

    while (depth < stack->count && stack->frames[depth]->is_runtime)
        depth++;
    return stack_is_housekeeping(stack) || fnmatch("/*/LC_MESSAGES/*.mo", path, 0) == 0 ||
           (depth > FOPEN_DEPTH &&
            (strcmp(path, "/etc/localtime") == 0 || fnmatch("/*/zoneinfo/*", path, 0) == 0));
}

/* The program may open it again, as /dev/tty or by its name. */
bool is_our_terminal(const struct traced_description *description)
{
    const struct file_facts *facts = &description->file->facts;
    struct stat ours;

    return gather_is_terminal(facts->mode, facts->special) &&
           (!description->opened || facts->special == makedev(TTYAUX_MAJOR, 0) ||
            (fstat(STDERR_FILENO, &ours) == 0 && ours.st_rdev == facts->special));
}

bool call_is_of_interest(struct call *call)
{
    struct traced_description *description = call->description;

    if (call->type == CALL_EXIT || call->type == CALL_EXEC || call->type == CALL_FORK)
        return true;
    if (call->type == CALL_TIMER || (call->type == CALL_UNMAP && !description) ||
        (call_is(call, "wait4") && call->arguments[2] & WNOHANG && call->result <= 0))
        return false;
    if (moves_data(call) && description && call->result != -EBADF &&
        (!description->opened || is_our_terminal(description) ||
         !(description->file->facts.mode & S_IFMT) || call->result == -ESPIPE))
        return false;
    if (description && description->is_housekeeping)
        return false;
    if (!is_housekeeping(call))
        return true;
    for (size_t i = 0; i < 2; i++) {
        const struct descriptor *made = table_find(call->task->table, call->made[i]);

        if (made && made->description != description)
            made->description->is_housekeeping = true;
    }
    return false;
}

bool folding_leaves_out(struct folding *folding, const struct call *call)
{
    /* Closing every number that there could be is one habit, and not a thousand mistakes. */
    bool sweeps =
        call->result == -EBADF && (call->type == CALL_CLOSE || call->type == CALL_SET_CLOEXEC);
    struct repeat seen = {call->task->process->pid, call->description ? call->description->id : 0,
                          call->type, call->type == CALL_SEEK ? 0 : MIN(call->result, 1), 0};
    size_t i = 0;

    if (!moves_data(call) && !sweeps) {
        folding->count = 0;
        return false;
    }
    while (i < MIN(folding->count, REPEATS_KEPT) &&
           (folding->repeats[i].pid != seen.pid ||
            folding->repeats[i].description != seen.description ||
            folding->repeats[i].type != seen.type || folding->repeats[i].outcome != seen.outcome))
        i++;
    if (i == MIN(folding->count, REPEATS_KEPT))
        folding->repeats[i = folding->count++ % REPEATS_KEPT] = seen;
    if (folding->repeats[i].times == REPEATS_SHOWN) {
        folding->left_out++;
        return true;
    }
    folding->repeats[i].times++;
    return false;
}
