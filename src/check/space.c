#include "check/space.h"

#include "base/clock.h"
#include "base/interrupt.h"

#include <poll.h>
#include <stdlib.h>
#include <sys/param.h>

#define LATE_SPACE_NS (400 * NS_PER_MS)
#define QUIET_NS (100 * NS_PER_MS)
#define SLACK_MIN 65536

static int64_t read_used(struct workspace *workspace)
{
    struct reply reply = workspace_ask(workspace, &verb_df, NULL);

    return reply.kind == REPLY_RETURNED ? reply.value : -1;
}

bool space_is_quiet(struct workspace *workspace)
{
    int64_t deadline = clock_now_ns() + QUIET_NS;
    int64_t first = read_used(workspace);

    while (clock_now_ns() < deadline && poll(NULL, 0, 1) == 0)
        if (llabs(read_used(workspace) - first) > SLACK_MIN)
            return false;
    return true;
}

static struct label describe_change(int64_t change)
{
    struct label label = {"no change"};

    if (change)
        snprintf(label.text, sizeof(label.text), "%s %s", text_bytes(llabs(change)).text,
                 change < 0 ? "less" : "more");
    return label;
}

void space_judge(struct space *space, struct runner *runner, struct outcome *outcome,
                 const struct reply *previous, struct check_result *result)
{
    const struct alternative *expected = &outcome->step->wanted.alternatives[0];
    bool measured = previous->kind == REPLY_RETURNED && previous->used_bytes > 0;
    int64_t seen = measured ? previous->used_bytes - runner->used_start : outcome->reply.value;
    int64_t start = space->since_ns;

    if (expected->kind != EXPECT_NUMBER)
        return;
    space->largest = MAX(space->largest, expected->number);

    int64_t slack = MAX(SLACK_MIN, space->largest / 4);
    int64_t wanted = expected->number - space->wanted;
    int64_t first = seen - space->seen;
    int64_t change = first;
    /* Space can be late in moving, but not in standing still. */
    while (llabs(change - wanted) > slack && llabs(change) < llabs(wanted) + slack && wanted &&
           clock_now_ns() < start + LATE_SPACE_NS && !interrupt_pending()) {
        seen = read_used(runner->workspace) - runner->used_start;
        change = seen - space->seen;
        if (llabs(change - wanted) > slack)
            poll(NULL, 0, 1);
    }
    space->wanted = expected->number;
    space->seen = seen;
    snprintf(outcome->got.text, sizeof(outcome->got.text), "%s", describe_change(first).text);
    /* Growth is not promised: it only shows that this filesystem's space can be watched. */
    if (llabs(first - wanted) <= slack || (wanted > 0 && llabs(change - wanted) <= slack))
        return;

    result->about_space = true;
    if (llabs(change - wanted) <= slack) {
        result->late_ns = clock_now_ns() - start;
        result_decide(result, VERDICT_LATE, "the space came back %.1f ms after the call returned",
                      (double)result->late_ns / NS_PER_MS);
    } else if (wanted > 0) {
        result_decide(result, VERDICT_INCONCLUSIVE, "df showed %s for %s written",
                      describe_change(change).text, text_bytes(wanted).text);
    } else {
        result_decide(result, VERDICT_FAIL, "df: wanted %s, got %s", describe_change(wanted).text,
                      describe_change(change).text);
    }
}
