/* What came of a check. */
#pragma once

#include "base/lines.h"
#include "script/verbs/verb.h"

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
    const char *cause;  /* of a failure, if the evidence fits one */
    size_t step;        /* that decided it, */
    struct reply reply; /* and what that got */
    bool hides_names;   /* the folder then had a name such as .fuse_hidden */
    int64_t late_ns;    /* how long it took to come true */
    bool about_space;   /* the verdict rests on statfs(), which other traffic can sway */
    bool hung;
    bool unreachable; /* not even its folder could be made */
};

void result_clear(struct check_result *result);

/* Sets the verdict and its detail, unless there is a worse one already. */
void result_decide(struct check_result *result, enum verdict verdict, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Whether it says that the filesystem has died. */
bool reply_is_of_dead_mount(const struct reply *reply);
