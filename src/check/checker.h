/* Checks, one after another, on one directory: from attempts to a verdict. */
#pragma once

#include "check/result.h"

struct examiner {
    struct stage stage;
    int hangs;
    bool given_up; /* the filesystem has died, or keeps hanging */
};

struct attempt examiner_check(struct examiner *examiner, const struct script *check);
