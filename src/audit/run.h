/* One run of the command, which gives the detectors their input. */
#pragma once

#include "audit/reaction.h"
#include "audit/trials.h"
#include "audit/untraced.h"
#include "audit/workplace.h"
#include "tracer/tracer.h"

/* What is the same for every run. */
struct run_options {
    char **argv;
    bool here;
    const char *copy; /* a directory to fill the mount from, or NULL */
    const char *mount_options;
    bool fail_close;
    int output; /* of the first run */
    struct detection_options detection;
};

struct run {
    const struct run_options *options;
    struct tracer *tracer; /* or NULL. It is set to NULL if tracing is refused on the mount */
    int input;
    const struct run *first; /* these three are a repeat's */
    const struct trial *trial;
    int64_t limit_ns;

    /* What came of it. */
    int status; /* as from wait() */
    int64_t duration_ns;
    uint64_t calls, events;
    uint64_t closes; /* that followed writes */
    bool struck;     /* it came to the call that was to fail */
    bool timed_out;
    struct trials trials; /* for the caller to clear */
    struct reaction reaction;

    /* These last only while it runs. */
    struct detection detection;
    struct call_events call_events;
    struct watches watches;
    struct workplace *mount; /* NULL with --here */
    struct untraced untraced;
};

/* Returns false, having said why, if it could not be run or not all of it was seen. */
bool run_command(struct run *run);
