#include "check/checker.h"

#include "base/interrupt.h"
#include "check/space.h"

#define HANGS_MAX 2
#define AGREEING_RUNS 3       /* runs that must agree before space is blamed */
#define SPARE_BYTES (4 << 20) /* left free for the disk's other users */

static struct check_result inconclusive(const char *reason)
{
    struct check_result result = {0};

    result_decide(&result, VERDICT_INCONCLUSIVE, "%s", reason);
    return result;
}

/* Repeats a race until it is lost. */
static struct check_result run_repeated(const struct script *check, struct workspace *workspace)
{
    for (int i = 1;; i++) {
        struct check_result result = check_run_once(check, workspace);

        if (i == check->repeat || result.verdict != VERDICT_PASS || interrupt_pending())
            return result;
        result_clear(&result);
    }
}

/* Another writer can make space seem to do anything once, but hardly the same thing each time. */
static struct check_result run_confirmed(const struct script *check, struct workspace *workspace)
{
    struct check_result result = run_repeated(check, workspace);

    for (int i = 1; i < AGREEING_RUNS && result.about_space && !result.hung; i++) {
        struct check_result again = run_repeated(check, workspace);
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

    struct check_result result = run_confirmed(check, &checker->workspace);
    checker->hangs += result.hung;
    checker->given_up = result.unreachable || checker->hangs == HANGS_MAX;
    return result;
}
