#include "check/run_once.h"

#include "base/clock.h"
#include "base/interrupt.h"
#include "check/prepared.h"
#include "check/space.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>

#define LATE_CALL_NS (250 * NS_PER_MS)

struct run {
    struct check_result result;
    struct runner runner;
    struct outcome outcome;
    struct space space;
    bool release_pending; /* the latest change may have been a last close, whose release may be on
                             its way */
};

/* The errors by which Linux says that a filesystem has no such thing, rather than a broken one. */
static bool is_unsupported(const struct outcome *outcome)
{
    const struct step *step = outcome->step;
    int64_t error = outcome->reply.value;

    if (outcome->reply.kind != REPLY_FAILED || error == 0)
        return false;
    if (step->verb == &verb_open && error == EISDIR)
        return (step->arguments[1].number & O_TMPFILE) == O_TMPFILE;
    return error == EOPNOTSUPP || error == ENOSYS || error == ENOLCK ||
           error == step->verb->unsupported;
}

/* A call that failed, or that only looks, has changed nothing and can be made again. */
static void wait_until_met(struct run *run)
{
    struct outcome *outcome = &run->outcome;
    const struct step *step = outcome->step;
    struct result_text first = outcome->got;
    int64_t start = clock_now_ns();

    while (!outcome->met && clock_now_ns() < start + LATE_CALL_NS && !interrupt_pending() &&
           step->verb->role == ROLE_CALL && !step->verb->may_release &&
           (outcome->reply.kind == REPLY_FAILED ||
            (outcome->reply.kind == REPLY_RETURNED && step->verb->read_only))) {
        poll(NULL, 0, 1);
        outcome_clear(outcome);
        runner_step(&run->runner, step, outcome);
    }
    if (!outcome->met)
        return;
    run->result.late_ns = clock_now_ns() - start;
    result_decide(&run->result, VERDICT_LATE, "%s gave %s at first, and %s after %.1f ms",
                  outcome->call, first.text, outcome->got.text,
                  (double)run->result.late_ns / NS_PER_MS);
}

static void judge_call(struct run *run)
{
    const struct outcome *outcome = &run->outcome;
    enum verdict verdict = VERDICT_FAIL;

    if (!outcome->met && run->release_pending && !is_unsupported(outcome))
        wait_until_met(run);
    if (outcome->met)
        return;
    if (is_unsupported(outcome))
        verdict = VERDICT_UNSUPPORTED;
    else if (outcome->reply.kind == REPLY_FAILED &&
             (outcome->reply.value == ENOSPC || outcome->reply.value == EDQUOT))
        verdict = VERDICT_INCONCLUSIVE;
    run->result.hung = outcome->reply.kind == REPLY_HUNG;
    result_decide(&run->result, verdict, "%s: wanted %s, got %s", outcome->call,
                  outcome->wanted.text, outcome->got.text);
}

static void take_step(struct run *run, const struct step *step, const struct step *next)
{
    struct outcome *outcome = &run->outcome;
    struct label who = step_who(&run->runner.script->scope, step);
    struct reply previous = outcome->reply;

    if (step->verb->role == ROLE_DF && run->space.habit == SPACE_MOVES_AT_COMMIT)
        workspace_ask(run->runner.workspace, &verb_settle_space, NULL);
    run->runner.measure =
        next && next->verb->role == ROLE_DF && run->space.habit != SPACE_MOVES_AT_COMMIT;
    run->space.since_ns = clock_now_ns();
    runner_step(&run->runner, step, outcome);
    if (!outcome->call)
        return;
    if (step->verb->role == ROLE_DF && outcome->reply.kind == REPLY_RETURNED &&
        expectation_has(&step->wanted, EXPECT_NUMBER))
        space_judge(&run->space, &run->runner, outcome, &previous, &run->result);
    else
        judge_call(run);
    lines_add(&run->result.calls, "%s%s%s -> %s", who.text, *who.text ? ": " : "", outcome->call,
              outcome->got.text);
    run->result.reply = outcome->reply;
    run->release_pending =
        step->verb->may_release || (run->release_pending && step->verb->read_only);
    outcome_clear(outcome);
}

static bool make_folder(struct workspace *workspace, struct check_result *result)
{
    struct reply reply = workspace_new_subfolder(workspace);
    bool full = reply.kind == REPLY_FAILED && (reply.value == ENOSPC || reply.value == EDQUOT);

    if (reply.kind == REPLY_RETURNED)
        return true;
    result_decide(result, full ? VERDICT_INCONCLUSIVE : VERDICT_FAIL, "mkdir() of its folder: %s",
                  reply_describe(&reply, RESULT_NUMBER).text);
    result->unreachable = !full;
    return false;
}

struct check_result check_run_once(const struct script *check, struct workspace *workspace,
                                   enum space_habit habit)
{
    struct run run = {.space.habit = habit};
    size_t first = prepared_enter(workspace, check, false);

    if (!first && !make_folder(workspace, &run.result))
        return run.result;
    if (first)
        lines_add(&run.result.calls, "(its files were made beforehand)");
    if (habit == SPACE_MOVES_AT_COMMIT)
        workspace_ask(workspace, &verb_settle_space, NULL);
    runner_start(&run.runner, check, workspace);
    for (size_t i = first;
         i < check->step_count && run.result.verdict <= VERDICT_LATE && !interrupt_pending(); i++) {
        run.result.step = i;
        take_step(&run, check->steps[i], i + 1 < check->step_count ? check->steps[i + 1] : NULL);
    }
    if (run.result.verdict == VERDICT_FAIL && !run.result.hung)
        run.result.hides_names =
            workspace_ask(workspace, &verb_find_hidden, workspace->inside).value == 1;
    run.result.hung |= !runner_finish(&run.runner);
    if (run.result.hung)
        result_decide(&run.result, VERDICT_FAIL, "a process that was killed is stuck in a call");
    else
        workspace_ask(workspace, &verb_remove_tree, workspace->inside);
    return run.result;
}
