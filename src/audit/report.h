/* What an audit has found, for people, for programs, and for the code scanners that read SARIF. */
#pragma once

#include "audit/audit.h"

void audit_print_text(const struct audit *audit);
json_t *audit_to_json(const struct audit *audit);
json_t *audit_to_sarif(const struct audit *audit);

/* "exited with 1". */
struct string audit_describe_end(const struct audit *audit);

/* Relative to the current directory, if it is below that. */
const char *audit_path_from_here(const char *path);
