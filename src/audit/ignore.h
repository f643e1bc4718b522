/* The rules of --ignore FILE. docs/audit.md gives their form. */
#pragma once

#include "audit/finding.h"

enum rule_part {
    RULE_KIND,
    RULE_PATH,
    RULE_COMMAND,
    RULE_FUNCTION,
    RULE_PARTS,
};

struct ignores {
    struct ignore_rule {
        char *patterns[RULE_PARTS]; /* for fnmatch(); NULL for any */
    } * rules;
    size_t count;
};

/* Adds the file's rules, or reports the first bad line. `is_kind` is given each kind's pattern. */
bool ignores_load(struct ignores *ignores, const char *path, bool (*is_kind)(const char *pattern));
void ignores_clear(struct ignores *ignores);

/* They may be NULL. */
bool ignores_match(const struct ignores *ignores, const struct finding *finding);

/* A line that would match the finding, in later runs too. It is safe on a terminal. */
struct string ignore_rule_for(const struct finding *finding);
