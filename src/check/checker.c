#include "check/checker.h"

#include "base/interrupt.h"
#include "check/space.h"
#include "script/verbs/calls.h"

#define HANGS_MAX 2
#define WITNESSES 3           /* attempts that must agree before space is blamed */
#define SPARE_BYTES (4 << 20) /* left free for the disk's other users */

static struct attempt inconclusive(const char *reason)
{
    struct attempt attempt = {.calls = json_array()};

    attempt_decide(&attempt, VERDICT_INCONCLUSIVE, "%s", reason);
    return attempt;
}

/* Repeats a race until it is lost. */
static struct attempt run_repeated(const struct script *check, struct stage *stage)
{
    struct attempt attempt = attempt_run(check, stage);

    for (int i = 1; i < check->repeat && attempt.verdict == VERDICT_PASS && !interrupt_pending();
         i++) {
        attempt_clear(&attempt);
        attempt = attempt_run(check, stage);
    }
    return attempt;
}

/* Another writer can make space seem to do anything once, but hardly the same thing each time. */
static struct attempt run_confirmed(const struct script *check, struct stage *stage)
{
    struct attempt attempt = run_repeated(check, stage);

    for (int i = 1; i < WITNESSES && attempt.about_space && !attempt.hung; i++) {
        struct attempt again = run_repeated(check, stage);
        bool agrees = again.verdict == attempt.verdict;

        /* A release that is late only now and then is late, if nothing else moves the space. */
        if (attempt.verdict == VERDICT_LATE && again.verdict == VERDICT_PASS &&
            space_is_quiet(stage)) {
            attempt_clear(&again);
            return attempt;
        }
        attempt_clear(&attempt);
        attempt = again;
        if (!agrees && attempt.about_space) {
            attempt_clear(&attempt);
            return inconclusive("the change in space differs from one try to the next");
        }
    }
    if (attempt.about_space && !attempt.hung && !space_is_quiet(stage)) {
        attempt_clear(&attempt);
        return inconclusive("other traffic hides the change in space");
    }
    return attempt;
}

struct attempt examiner_check(struct examiner *examiner, const struct script *check)
{
    if (examiner->given_up)
        return inconclusive("not run: the filesystem has stopped answering");
    if (check->needs_daemon)
        return inconclusive("not run: it needs a lastclosefs of its own; use lastclose lesson");

    struct reply room = stage_ask(&examiner->stage, call_available, NULL);
    if (room.kind == REPLY_RETURNED && check->scope.bytes > SPARE_BYTES / 16 &&
        room.value < check->scope.bytes + SPARE_BYTES)
        return inconclusive("not run: there is too little free space");

    struct attempt attempt = run_confirmed(check, &examiner->stage);
    examiner->hangs += attempt.hung;
    examiner->given_up = attempt.unreachable || examiner->hangs == HANGS_MAX;
    return attempt;
}
