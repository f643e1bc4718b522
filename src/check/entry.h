/* A check with its result, as the reports have it. */
#pragma once

#include "check/result.h"
#include "script/parse/script.h"

struct check_entry {
    const struct script *check;
    struct check_result result;
    int64_t duration_ns;
    bool known;  /* it failed, and the baseline has it */
    bool mended; /* the baseline has it, and it no longer fails */
};

static inline bool entry_is_new_failure(const struct check_entry *entry)
{
    return entry->result.verdict == VERDICT_FAIL && !entry->known;
}
