/* Which checks to run. */
#pragma once

#include "base/lines.h"
#include "script/parse/script.h"

struct plan {
    struct script *loaded; /* ours, then those of the user's files */
    const struct script **checks;
    size_t count;
};

/* Each word is a name, a pattern or a file; with none, it has all of ours. Reports a failure. */
bool plan_make(struct plan *plan, char **words, const struct lines *excluded);
void plan_clear(struct plan *plan);
