/* Checks, one after another, on one directory: from runs to a verdict. */
#pragma once

#include "check/run_once.h"

struct checker {
    struct workspace workspace;
    enum space_habit space;
    bool saving;        /* a baseline */
    bool space_unclear; /* df has missed what was written, in run after run */
    bool given_up;      /* the filesystem has died, or answers nothing */
};

struct check_result checker_run(struct checker *checker, const struct script *check);
