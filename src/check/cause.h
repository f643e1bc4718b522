/* Why a check failed, where the evidence says; and which failures have the same cause. */
#pragma once

#include "check/entry.h"

/* NULL if the evidence fits none. */
const char *cause_find(const struct script *check, const struct check_result *result);

struct root_cause {
    const char *text; /* NULL for the failures that have none */
    struct lines checks;
};

/* Of the new failures, with the commonest first. The caller frees it, and clears each list. */
struct root_cause *causes_gather(const struct check_entry *entries, size_t count, size_t *found);
