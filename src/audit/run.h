/* One run of the command, on a mount of its own. */
#pragma once

#include "audit/detectors.h"

struct trial {
    char **argv;
    const char *copy; /* a directory to fill the mount from, or NULL */
    int input;
    int output;
    struct thresholds thresholds;
    uint64_t fail_close; /* which close after writes is to fail, from 1; 0 leaves it untouched */
    int64_t limit_ns;    /* for a run with a close that fails */

    /* What came of it. */
    int status; /* as from wait() */
    int64_t duration_ns;
    uint64_t events;
    uint64_t closes; /* that followed writes */
    bool struck;
    bool timed_out;
};

/* Returns false, having said why, if it could not be run or not all of it was seen. */
bool trial_run(struct trial *trial, struct findings *findings);
