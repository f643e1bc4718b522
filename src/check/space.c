#include "check/space.h"

#include "base/clock.h"
#include "base/interrupt.h"

#include <poll.h>
#include <stdlib.h>
#include <sys/param.h>

#define LATE_SPACE_NS (400 * NS_PER_MS)
#define QUIET_NS (100 * NS_PER_MS)
#define OWN_TRAFFIC_MS 20
#define SLACK_MIN 65536

int64_t space_slack(int64_t largest)
{
    return MAX(SLACK_MIN, largest / 4);
}

static int64_t read_used(struct workspace *workspace)
{
    struct reply reply = workspace_ask(workspace, &verb_df, NULL);

    return reply.kind == REPLY_RETURNED ? reply.value : -1;
}

bool space_is_quiet(struct workspace *workspace)
{
    /* The check's own files have just been removed, and xfs, for one, frees them in the background.
     */
    read_used(workspace);
    poll(NULL, 0, OWN_TRAFFIC_MS);

    int64_t deadline = clock_now_ns() + QUIET_NS;
    int64_t first = read_used(workspace);

    while (clock_now_ns() < deadline && poll(NULL, 0, 1) == 0)
        if (llabs(read_used(workspace) - first) > SLACK_MIN)
            return false;
    return true;
}

static struct label describe_change(int64_t change)
{
    if (!change)
        return text_label("no change");
    return text_label("%s %s", text_bytes(llabs(change)).text, change < 0 ? "less" : "more");
}

/* One look at df, beside the expected number that is nearest to it. */
struct reading {
    int64_t seen;
    int64_t change; /* since the last df, as is `wanted` */
    int64_t wanted;
    int64_t slack;
    int64_t rounded; /* in the script's terms: the expected number, if it is within the slack */
    bool met;
};

/* This only rounds. Whether the expectation is met is decided as it is in a lesson. */
static struct reading round_reading(const struct space *space, const struct expectation *expected,
                                    int64_t seen)
{
    struct reading reading = {.seen = seen, .change = seen - space->seen};
    int64_t value = space->wanted + reading.change;
    int64_t nearest = -1;

    for (size_t i = 0; i < expected->count; i++) {
        const struct alternative *each = &expected->alternatives[i];

        if (each->kind == EXPECT_NUMBER &&
            (nearest < 0 || llabs(each->number - value) < llabs(nearest - value)))
            nearest = each->number;
    }
    reading.wanted = nearest - space->wanted;
    reading.slack = space_slack(MAX(space->largest, nearest));
    reading.rounded = llabs(value - nearest) <= reading.slack ? nearest : value;
    reading.met = expectation_met(expected, &(struct reply){.value = reading.rounded});
    return reading;
}

void space_judge(struct space *space, struct runner *runner, struct outcome *outcome,
                 const struct reply *previous, struct check_result *result)
{
    const struct expectation *expected = &outcome->step->wanted;
    bool measured = previous->kind == REPLY_RETURNED && previous->used_bytes > 0;
    struct reading first =
        round_reading(space, expected,
                      measured ? previous->used_bytes - runner->used_start : outcome->reply.value);
    struct reading last = first;

    /* Space can be late in moving, but not in standing still. */
    while (!last.met && last.wanted && llabs(last.change) < llabs(last.wanted) + last.slack &&
           clock_now_ns() < space->since_ns + LATE_SPACE_NS && !interrupt_pending()) {
        last = round_reading(space, expected, read_used(runner->workspace) - runner->used_start);
        if (!last.met)
            poll(NULL, 0, 1);
    }
    space->wanted = last.rounded;
    space->seen = last.seen;
    space->largest = MAX(space->largest, last.rounded);
    snprintf(outcome->got.text, sizeof(outcome->got.text), "%s",
             describe_change(first.change).text);
    /* Growth is not promised: it only shows that this filesystem's space can be watched. */
    if (first.met || (last.met && last.wanted > 0))
        return;

    result->about_space = true;
    if (last.met) {
        result->late_ns = clock_now_ns() - space->since_ns;
        result_decide(result, VERDICT_LATE, "the space came back %.1f ms after the call returned",
                      (double)result->late_ns / NS_PER_MS);
    } else if (last.wanted > 0) {
        result_decide(result, VERDICT_INCONCLUSIVE, "df showed %s for %s written",
                      describe_change(last.change).text, text_bytes(last.wanted).text);
    } else {
        result_decide(result, VERDICT_FAIL, "df: wanted %s, got %s",
                      describe_change(last.wanted).text, describe_change(last.change).text);
    }
}
