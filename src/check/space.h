/*
 * Judging `df` on a disk that others may be using. Only the change since the last `df` counts, and
 * only roughly: filesystems spend blocks of their own.
 */
#pragma once

#include "check/result.h"
#include "script/run/runner.h"

struct space {
    enum space_habit habit;
    int64_t wanted; /* at the last df, counted from the start of the check */
    int64_t seen;
    int64_t since_ns; /* when the call before returned */
    int64_t largest;  /* the most that has been wanted */
};

/* How far off a reading may be, given the most that the check has wanted. */
int64_t space_slack(int64_t largest);

/* For a df that expects a number. `previous` is the reply to the call before, which may hold a
 * reading taken straight after it. */
void space_judge(struct space *space, struct runner *runner, struct outcome *outcome,
                 const struct reply *previous, struct check_result *result);

/* Whether the space in use stays the same for a moment while we do nothing. */
bool space_is_quiet(struct workspace *workspace);
