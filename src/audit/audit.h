/* A whole audit: the first run, and the repeats in which a call fails. */
#pragma once

#include "audit/run.h"

struct audit {
    struct run_options options;
    uint64_t max_runs;
    bool untraced;

    /* What came of it. */
    struct findings findings;
    struct run first;
    uint64_t tried[FAIL_INTERRUPT + 1]; /* repeats, by what they were to fail */
    uint64_t closes_missed, missed;     /* repeats that ended before the call that was to fail */
    uint64_t timed_out;
    uint64_t untried; /* repeats that were planned and not made */
};

/* The tracer may be needed afterwards, by processes that are left. False if there is no report. */
bool audit_run(struct audit *audit, struct tracer *tracer);
void audit_clear(struct audit *audit);

/* It succeeded, or was asked to end, as a server is. */
bool audit_ended_well(const struct audit *audit);

/* The kinds that were asked for and could be looked for, as bits. */
unsigned audit_looked_for(const struct audit *audit);
