/* Which calls are worth a step. */
#pragma once

#include "tracer/tasks.h"

#define REPEATS_KEPT 16
#define REPEATS_SHOWN 2

/* A zeroed one has seen nothing. */
struct folding {
    struct repeat {
        pid_t pid;
        uint64_t description;
        enum call_type type;
        int64_t outcome;
        unsigned times;
    } repeats[REPEATS_KEPT];
    size_t count;
    int64_t left_out; /* for the caller to tell of, and reset */
};

/* False for start-up and other housekeeping, whose descriptions it marks, and for plain use of what
 * came from outside. */
bool call_is_of_interest(struct call *call);

/* Whether it is one more in a row of reads, writes and seeks that are all alike. It is counted. */
bool folding_leaves_out(struct folding *folding, const struct call *call);

bool is_our_terminal(const struct traced_description *description);
