/* The checker's report, in text, TAP or JSON. Text and TAP come out as the checks end. */
#pragma once

#include "check/entry.h"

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
    struct check_entry *entries;
};

void check_report_begin(struct check_report *report, const char *directory, const char *filesystem);

/* On a terminal, says which check is running. */
void check_report_announce(const struct check_report *report, const struct script *check);

/* Takes over the result. */
void check_report_add(struct check_report *report, struct check_entry entry);
void check_report_end(struct check_report *report);
void check_report_clear(struct check_report *report);
