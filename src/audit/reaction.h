/*
 * How a program takes the failure that it is given. It has reported it if it complains more than in
 * the first run. What a process says before it fails does not excuse a parent that succeeds.
 */
#pragma once

#include "audit/detector.h"

struct reaction {
    int64_t complaints; /* lines on standard error, and writes elsewhere that speak of an error */
    int64_t of_failed;  /* those that came from an answerable process which then failed */
    pid_t
        answerable; /* the process that was struck, or the ancestor that its failure has reached */
    int64_t of_answerable;
    bool passed_up;
};

void reaction_after(struct reaction *reaction, struct detection *run, const struct call *call);

/* Sets run->strike.reported. */
void reaction_judge(const struct reaction *reaction, const struct reaction *first,
                    struct detection *run);

/* Whether the text names EIO. */
bool reaction_names_error(const char *text);
