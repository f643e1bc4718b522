/* The results as JUnit's XML, which CI services show. A known failure counts as skipped. */
#pragma once

#include "check/entry.h"

/* Reports a failure. */
bool junit_write(const char *path, const struct check_entry *entries, size_t count);
