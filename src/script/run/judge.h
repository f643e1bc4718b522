/* What came of a step, and whether that is what the script wanted. */
#pragma once

#include "script/run/workspace.h"

struct outcome {
    const struct step *step;
    char *call; /* as C; NULL if the step is not a call */
    struct reply reply;
    char log[1024]; /* what a daemon said as it started */
    bool met;
    bool excused; /* it was not what was wanted, but this filesystem does not promise that */
    bool broken;  /* the run cannot go on, for a reason that has been reported */
    struct result_text wanted;
    struct result_text got;
    struct result_text shown; /* what it got, with what C returns */
};

/* Both set `met` and `excused`. The first is for an `events` line, and sets the texts too. */
void judge_events(const struct workspace *workspace, struct outcome *outcome);
void judge_reply(const struct workspace *workspace, const struct step *step,
                 struct outcome *outcome);
