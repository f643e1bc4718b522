#include "check/checker.h"

#include "base/interrupt.h"
#include "check/cause.h"
#include "check/control.h"
#include "check/space.h"

#define SAVING_FACTOR 4       /* a race gets this many times its tries, for a baseline */
#define AGREEING_RUNS 3       /* runs that must agree before space is blamed */
#define SPARE_BYTES (4 << 20) /* left free for the disk's other users */

static struct check_result inconclusive(const char *reason)
{
    struct check_result result = {0};

    result_decide(&result, VERDICT_INCONCLUSIVE, "%s", reason);
    return result;
}

static bool uses_df(const struct script *check)
{
    for (size_t i = 0; i < check->step_count; i++)
        if (check->steps[i]->verb->role == ROLE_DF)
            return true;
    return false;
}

static enum space_habit find_space_habit(struct checker *checker)
{
    struct workspace *workspace = &checker->workspace;

    if (!checker->space) {
        struct reply reply = workspace_ask(workspace, &verb_try_space,
                                           text_label("%s/sample", workspace->folder).text);

        checker->space = reply.kind == REPLY_RETURNED ? (enum space_habit)reply.value : SPACE_MOVES;
    }
    return checker->space;
}

/* Repeats a race until it is lost. */
static struct check_result run_repeated(struct checker *checker, const struct script *check)
{
    int tries = check->repeat * (checker->saving && check_is_race(check) ? SAVING_FACTOR : 1);

    for (int i = 1;; i++) {
        struct check_result result = check_run_once(
            check, &checker->workspace, uses_df(check) ? checker->space : SPACE_UNTRIED);

        if (i == tries || result.verdict != VERDICT_PASS || interrupt_pending())
            return result;
        result_clear(&result);
    }
}

/* Another writer can make space seem to do anything once, but hardly the same thing each time. */
static struct check_result run_confirmed(struct checker *checker, const struct script *check)
{
    struct workspace *workspace = &checker->workspace;
    struct check_result result = run_repeated(checker, check);

    if (checker->space_unclear && result.verdict == VERDICT_INCONCLUSIVE)
        return result;
    for (int i = 1; i < AGREEING_RUNS && result.about_space && !result.hung; i++) {
        struct check_result again = run_repeated(checker, check);
        bool agrees = again.verdict == result.verdict;

        /* A release that is late only now and then is late, if nothing else moves the space. */
        if (result.verdict == VERDICT_LATE && again.verdict == VERDICT_PASS &&
            space_is_quiet(workspace)) {
            result_clear(&again);
            return result;
        }
        result_clear(&result);
        result = again;
        if (!agrees && result.about_space) {
            result_clear(&result);
            return inconclusive("the change in space differs from one try to the next");
        }
    }
    if (result.about_space && !result.hung && !space_is_quiet(workspace)) {
        result_clear(&result);
        return inconclusive("other traffic hides the change in space");
    }
    checker->space_unclear |= result.about_space && result.verdict == VERDICT_INCONCLUSIVE;
    return result;
}

struct check_result checker_run(struct checker *checker, const struct script *check)
{
    if (checker->given_up)
        return inconclusive("not run: the filesystem has stopped answering");
    if (check->needs_daemon)
        return inconclusive("not run: it needs a lastclosefs of its own; use lastclose lesson");

    struct reply available = workspace_ask(&checker->workspace, &verb_available, NULL);
    if (available.kind == REPLY_RETURNED && check->scope.bytes > SPARE_BYTES / 16 &&
        available.value < check->scope.bytes + SPARE_BYTES)
        return inconclusive("not run: there is too little free space");

    if (uses_df(check) && check->scope.bytes > SPARE_BYTES / 16 &&
        find_space_habit(checker) == SPACE_NEVER_MOVES)
        return inconclusive("not run: df does not move on this filesystem");

    struct check_result result = run_confirmed(checker, check);
    /* One call that hangs says nothing of the others, so the filesystem is asked. */
    checker->given_up =
        result.unreachable ||
        (result.hung && workspace_new_subfolder(&checker->workspace).kind == REPLY_HUNG);
    if (result.verdict == VERDICT_FAIL && !checker->given_up && !result.about_space)
        control_run(check, &checker->workspace, &result);
    if (result.verdict == VERDICT_FAIL)
        result.cause = cause_find(check, &result);
    return result;
}
