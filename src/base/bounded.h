/*
 * Jobs that may wait in the kernel for ever, such as a look into another process or along a path,
 * run so that the caller does not. It costs one fork when nothing waits.
 */
#pragma once

#include <stdbool.h>
#include <stdio.h>

/* How long a look at /proc or a path may stand still. */
#define BOUNDED_PATIENCE_MS 500

enum bounded_outcome {
    BOUNDED_DONE,
    BOUNDED_LATER,   /* it can tell that it would wait: run it again after the others */
    BOUNDED_SKIPPED, /* likewise, but do not run it again */
};

/*
 * Runs in another process, so all that lasts is what it writes to `out` before BOUNDED_DONE.
 * It shares the caller's descriptors, and must close those that it opens.
 */
typedef enum bounded_outcome bounded_job(size_t index, FILE *out, const void *context);

struct bounded_result {
    bool done;
    char *bytes; /* aligned as by malloc(); may be NULL if there are none */
    size_t size;
};

/*
 * Runs jobs 0 to count - 1, and gives a result for each. It returns when all have ended, or none
 * has made progress for patience_ms. Jobs that wait do so side by side, up to 128 of them; beyond
 * that the rest are not started. The caller must have only one thread.
 */
struct bounded_result *bounded_run(size_t count, bounded_job *job, const void *context,
                                   int patience_ms);
void bounded_free(struct bounded_result *results, size_t count);

/* For a long job to say that it is not waiting. */
void bounded_progress(void);
