/* What follows => on a line, and how a reply measures up to it. */
#pragma once

#include "base/text.h"
#include "script/parse/alternative.h"

/* With no alternatives, nothing was written, and the call only has to succeed. */
struct expectation {
    struct alternative alternatives[ALTERNATIVES_MAX];
    size_t count;
};

/* Takes the rest of the words. */
bool expectation_parse(struct expectation *expectation, struct words *words,
                       const struct result_form *form, struct problem *problem);

bool expectation_has(const struct expectation *expectation, enum expected_kind kind);
bool expectation_allows_success(const struct expectation *expectation);

/* Lessons, checks and the shell all decide by this. */
bool expectation_met(const struct expectation *expectation, const struct reply *reply);

/* Safe on a terminal. */
struct result_text expectation_describe(const struct expectation *expectation);

/* What a script would write after => to expect this reply; "" if it need write nothing. */
struct result_text reply_as_expectation(const struct reply *reply, enum result_type result);
