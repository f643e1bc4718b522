/* One run of the command, on a mount of its own, which gives the detectors their input. */
#pragma once

#include "audit/detector.h"
#include "client/feed.h"

struct run {
    char **argv;
    const char *copy; /* a directory to fill the mount from, or NULL */
    int input;
    int output;
    uint64_t fail_close; /* in a repeat, which close after writes is to fail, from 1; else 0 */
    int64_t limit_ns;    /* for a repeat */
    struct detection detection;
    struct feed feed; /* these three last only while it runs */
    struct connection connection;
    struct snapshot snapshot;

    /* What came of it. */
    int status; /* as from wait() */
    int64_t duration_ns;
    uint64_t events;
    uint64_t lost_events;
    uint64_t closes; /* that followed writes */
    bool close_failed;
    bool timed_out;
};

/* Returns false, having said why, if it could not be run or not all of it was seen. */
bool run_command(struct run *run);
