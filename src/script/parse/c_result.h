/* An expected result as C gives it, or as a transcript prints it: -1 EBADF, 2 "hi", exited. */
#pragma once

#include "script/parse/alternative.h"

/*
 * If the next words are such a result, takes them and sets *taken. If they are a plain result with
 * something before it, as in "killed by SIGPIPE", takes only what comes before.
 */
bool c_result_take(struct alternative *alternative, bool *taken, struct words *words,
                   const struct result_form *form, struct problem *problem);
