/* Checks, one after another, on one directory: from runs to a verdict. */
#pragma once

#include "check/run_once.h"

struct checker {
    struct workspace workspace;
    int hangs;
    bool given_up; /* the filesystem has died, or keeps hanging */
};

struct check_result checker_run(struct checker *checker, const struct script *check);
