/* The checker's report, in text, TAP or JSON. Text and TAP come out as the checks end. */
#pragma once

#include "check/result.h"
#include "script/parse/script.h"

#include <jansson.h>

enum report_form {
    REPORT_TEXT,
    REPORT_TAP,
    REPORT_JSON,
};

struct check_report {
    enum report_form form;
    size_t planned;
    size_t done;
    json_t *json; /* the output so far, of REPORT_JSON */
    size_t counts[VERDICT_FAIL + 1];
};

void check_report_begin(struct check_report *report, const char *directory, const char *filesystem);

/* On a terminal, says which check is running. */
void check_report_announce(const struct check_report *report, const struct script *check);

void check_report_add(struct check_report *report, const struct script *check,
                      const struct check_result *result);
void check_report_end(struct check_report *report);
