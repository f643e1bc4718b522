/*
 * Which calls --fail-close makes fail. The first run lists the places that close a file after
 * writing to it, or sync one. Each repeat then fails the call at one of them.
 */
#pragma once

#include "audit/detector.h"

/* A stack that closes or syncs; or, with a mark, those of its visits that are one line of a script.
 */
struct place {
    struct place_key {
        const struct stack *stack;
        uint64_t failure; /* FAIL_CLOSE or FAIL_SYNC */
        uint64_t mark;
    } key;
    bool can_report;      /* it is a close() or a sync, and not a call that closes in passing */
    uint64_t first, last; /* among the visits to the stack, from 1 */
    pid_t visitor;        /* the latest */
    UT_hash_handle hh;
};

/* Names may differ from run to run, so a call is known again by its stack and its turn. */
struct trial {
    enum failure failure;
    const struct place *place; /* NULL if there is no tracer, and closes are only counted */
    uint64_t visit;
};

/* What one run keeps. */
struct trials {
    const struct trial *trial; /* NULL in the first run */
    struct place *places;
    uint64_t visits; /* to the trial's stack */
    uint64_t closes; /* that followed writes */
    struct writer *writers;
    struct changed_file *changed;
};

/* The first two set run->strike, and make the call fail, when the trial's turn has come. */
void trials_before(struct trials *trials, struct detection *run, struct call *call);
void trials_after(struct trials *trials, struct detection *run, struct call *call);
void trials_released(struct trials *trials, const struct traced_description *description);
void trials_clear(struct trials *trials);

/* From the first run, for those kinds, with the likeliest first. The caller frees it. */
struct trial *trials_plan(const struct trials *first, unsigned kinds, size_t *count);
