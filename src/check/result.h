/* What came of a check. */
#pragma once

#include "base/lines.h"

#include <stdbool.h>
#include <stdint.h>

/* From best to worst. */
enum verdict {
    VERDICT_PASS,
    VERDICT_LATE,
    VERDICT_UNSUPPORTED,
    VERDICT_INCONCLUSIVE,
    VERDICT_FAIL,
};

struct check_result {
    enum verdict verdict;
    char *detail;       /* NULL for a pass */
    struct lines calls; /* up to the one that decided the verdict */
    int64_t late_ns;    /* how long it took to come true */
    bool about_space;   /* the verdict rests on statfs(), which other traffic can sway */
    bool hung;
    bool unreachable; /* not even its folder could be made */
};

void result_clear(struct check_result *result);

/* Sets the verdict and its detail, unless there is a worse one already. */
void result_decide(struct check_result *result, enum verdict verdict, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
