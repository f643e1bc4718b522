/* What the filesystem made of a step, in a few lines: the same on a terminal and on a page. */
#pragma once

#include "script/run/runner.h"

/* An array of strings that are safe on a terminal. It is empty if there is nothing to say. */
json_t *feedback_lines(const struct outcome *outcome, const struct monitor *monitor);
