/* One run of one check, in a new folder, on a filesystem that may get anything wrong. */
#pragma once

#include "script/run/runner.h"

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
    char *detail;     /* NULL for a pass */
    json_t *calls;    /* as lines of text, up to the one that decided the verdict */
    int64_t late_ns;  /* how long it took to come true */
    bool about_space; /* the verdict rests on statfs(), which other traffic can sway */
    bool hung;
    bool unreachable; /* not even its folder could be made */
};

struct check_result check_run_once(const struct script *check, struct workspace *workspace);
void result_clear(struct check_result *result);

/* Sets the verdict and its detail, unless there is a worse one already. */
void result_decide(struct check_result *result, enum verdict verdict, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
