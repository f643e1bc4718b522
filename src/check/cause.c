#include "check/cause.h"

#include "base/memory.h"
#include "check/control.h"
#include "script/parse/argument.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static const char hidden_name[] =
    "The open file is renamed to a hidden name (.fuse_hidden, .nfs) instead of being unlinked. "
    "libfuse's high-level API does so unless it is given hard_remove.";
static const char by_path[] =
    "The filesystem finds a file or directory by a path that is gone. Keep the inode, or a "
    "descriptor of the file behind it, until forget.";
static const char link_count[] =
    "The link count is not lowered when a name goes, or is read from whatever now has the path.";
static const char no_answer[] = "A call gets no answer, or cannot be interrupted.";
static const char dead[] = "The filesystem has died.";

static bool reads_link_count(const struct step *step)
{
    return step_is_among(step, " fstat stat ") && step->arguments[1].number == 0 /* nlink */;
}

static bool shows_hidden_name(const struct step *step, const struct reply *reply)
{
    if (reply->kind == REPLY_FAILED)
        return reply->value == ENOTEMPTY;
    return step_is_among(step, " ls readdir linkat ") || reads_link_count(step);
}

static bool follows_change_of_name(const struct script *check, size_t index)
{
    for (size_t i = check_setup_steps(check); i < index; i++)
        if (step_is_among(check->steps[i], " unlink rename exchange rmdir "))
            return true;
    return false;
}

static bool is_on_open_file(const struct step *step)
{
    struct parameter first;

    return (verb_parameter(step->verb, 0, &first) &&
            (first.type == ARGUMENT_FD || first.type == ARGUMENT_MAP)) ||
           step_is_among(step, " reopen ") ||
           (step_is_among(step, " stat ls ") && strchr(".", *step->arguments[0].text));
}

/* A check's own cause says what a wrong value would mean. An error could be anything. */
const char *cause_find(const struct script *check, const struct check_result *result)
{
    if (result->unreachable || result->hung || reply_is_of_dead_mount(&result->reply))
        return result->hung ? no_answer : dead;

    const struct step *step = check->steps[result->step];
    const struct reply *reply = &result->reply;
    if (result->hides_names && shows_hidden_name(step, reply))
        return hidden_name;
    if (reply->kind == REPLY_RETURNED && reads_link_count(step) &&
        follows_change_of_name(check, result->step))
        return link_count;
    if (reply->kind == REPLY_RETURNED || reply->kind == REPLY_BLOCKED)
        return check->cause;
    if (reply->kind != REPLY_FAILED)
        return NULL;
    if ((reply->value == ENOENT || reply->value == ESTALE) && is_on_open_file(step) &&
        follows_change_of_name(check, result->step))
        return by_path;
    return (reply->value == EAGAIN || reply->value == EACCES) &&
                   step_is_among(step, " lock ofdlock flock await ")
               ? check->cause
               : NULL;
}

static int by_count(const void *one, const void *other)
{
    const struct root_cause *a = one, *b = other;

    if (!a->text || !b->text)
        return !a->text - !b->text;
    return (int)b->checks.count - (int)a->checks.count ?: strcmp(a->text, b->text);
}

struct root_cause *causes_gather(const struct check_entry *entries, size_t count, size_t *found)
{
    struct root_cause *causes = NULL;

    *found = 0;
    for (size_t i = 0; i < count; i++) {
        const char *text = entries[i].result.cause;
        size_t at = 0;

        if (!entry_is_new_failure(&entries[i]))
            continue;
        while (at < *found && strcmp(causes[at].text ?: "", text ?: "") != 0)
            at++;
        if (at == *found)
            *APPEND(causes, *found) = (struct root_cause){.text = text};
        lines_add(&causes[at].checks, "%s", entries[i].check->name);
    }
    if (causes)
        qsort(causes, *found, sizeof(*causes), by_count);
    return causes;
}
