#include "check/control.h"

#include "base/interrupt.h"
#include "base/memory.h"
#include "check/prepared.h"
#include "script/parse/argument.h"
#include "script/run/runner.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define UNDER_TEST " unlink rename exchange rmdir close exit kill munmap purge "
#define LEFT_OUT_BY_DEFAULT " unlink rename rmdir close "
#define RACE_REPEATS 20

bool step_is_among(const struct step *step, const char *verbs)
{
    return strstr(verbs, text_label(" %s ", step->verb->name).text);
}

size_t check_setup_steps(const struct script *check)
{
    size_t last_call = 0;

    if (check->before[MARK_TEST])
        return check->before[MARK_TEST] - 1;
    for (size_t i = check->before[MARK_BEFOREHAND] ? check->before[MARK_BEFOREHAND] - 1 : 0;
         i < check->step_count; i++) {
        const struct step *step = check->steps[i];

        /* What df says is judged apart. */
        if (step_is_among(step, UNDER_TEST) || step->background || step->verb->role == ROLE_DF)
            return i;
    }
    for (size_t i = 0; i < check->step_count; i++) {
        if (check->steps[i]->wanted.count)
            return i;
        last_call = check->steps[i]->prose ? last_call : i;
    }
    return last_call;
}

bool check_is_race(const struct script *check)
{
    for (size_t i = 0; i < check->step_count; i++)
        if (check->steps[i]->background)
            return true;
    return check->repeat >= RACE_REPEATS;
}

/* With no `control` line, we cannot know which results need those calls. These errors might. */
static bool has_control(const struct script *check, const struct check_result *result)
{
    int64_t error = result->reply.value;

    if (check->before[MARK_THEN] && result->step + 1 >= check->before[MARK_THEN])
        return false;
    return check->control || result->reply.kind == REPLY_KILLED ||
           (result->reply.kind == REPLY_FAILED &&
            expectation_allows_success(&check->steps[result->step]->wanted) && error != ENOENT &&
            error != EEXIST && error != ENOTEMPTY && error != EAGAIN && error != EACCES &&
            error != EBUSY && error != ETXTBSY && error != EMFILE);
}

/* A call looks its names up before it changes them, and a faulty lookup can do the harm alone. */
static void look_up_names(struct workspace *workspace, const struct step *step)
{
    struct parameter parameter;

    for (size_t i = 0; verb_parameter(step->verb, i, &parameter); i++) {
        if (parameter.type != ARGUMENT_PATH)
            continue;

        char *path = must_format("%s/%s", workspace->inside, step->arguments[i].text);
        workspace_ask(workspace, &verb_look_up, path);
        free(path);
    }
}

/* Gives the first call that was left out, if the last step fails again; otherwise NULL. */
static const struct step *run_without(const struct script *check, struct workspace *workspace,
                                      const char *verbs, size_t first,
                                      const struct check_result *result)
{
    struct runner *runner = must(malloc(sizeof(*runner)));
    struct outcome outcome = {.met = true};
    const struct step *left_out = NULL;
    size_t setup = check_setup_steps(check), i = first;

    runner_start(runner, check, workspace);
    for (; i <= result->step && outcome.reply.kind != REPLY_HUNG && !interrupt_pending(); i++) {
        if (i >= setup && i < result->step && step_is_among(check->steps[i], verbs)) {
            left_out = left_out ?: check->steps[i];
            look_up_names(workspace, check->steps[i]);
            continue;
        }
        runner_step(runner, check->steps[i], &outcome);
        outcome_clear(&outcome);
    }

    bool ended = runner_finish(runner);
    free(runner);
    if (ended && outcome.reply.kind != REPLY_HUNG)
        workspace_ask(workspace, &verb_remove_tree, workspace->inside);
    if (i <= result->step || outcome.met || reply_is_of_dead_mount(&outcome.reply))
        return NULL;
    return check->control || (outcome.reply.kind == result->reply.kind &&
                              outcome.reply.value == result->reply.value)
               ? left_out
               : NULL;
}

static void take_back(struct check_result *result, const char *reason)
{
    char *detail = must_format("%s %s", reason, result->detail);

    free(result->detail);
    result->detail = detail;
    result->verdict = VERDICT_INCONCLUSIVE;
}

void control_run(const struct script *check, struct workspace *workspace,
                 struct check_result *result)
{
    const char *verbs = check->control ?: LEFT_OUT_BY_DEFAULT;
    bool leaves_out = false;

    if (reply_is_of_dead_mount(&result->reply))
        return;
    if (result->step < check_setup_steps(check))
        take_back(result, "in the set-up,");
    for (size_t i = check_setup_steps(check); i < result->step; i++)
        leaves_out |= step_is_among(check->steps[i], verbs);
    if (!leaves_out || !has_control(check, result))
        return;

    size_t first = prepared_enter(workspace, check, true);
    if (!first && workspace_new_subfolder(workspace).kind != REPLY_RETURNED)
        return;

    const struct step *left_out = run_without(check, workspace, verbs, first, result);
    if (left_out)
        take_back(result, text_label("it fails without the %s too:", left_out->verb->name).text);
}
