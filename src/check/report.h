/* The checker's report, in text, TAP or JSON. Text and TAP come out as the checks end. */
#pragma once

#include "check/result.h"

enum results_form {
    RESULTS_TEXT,
    RESULTS_TAP,
    RESULTS_JSON,
};

struct results {
    enum results_form form;
    size_t planned;
    json_t *report;
    size_t counts[VERDICT_FAIL + 1];
};

void results_begin(struct results *results, const char *directory, const char *filesystem);

/* On a terminal, says which check is running. */
void results_announce(const struct results *results, const struct script *check);

void results_add(struct results *results, const struct script *check,
                 const struct attempt *attempt);
void results_end(struct results *results);
