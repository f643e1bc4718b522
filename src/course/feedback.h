/* What the filesystem made of a step, in a few lines: the same on a terminal and on a page. */
#pragma once

#include "base/lines.h"
#include "script/run/runner.h"

/* They are safe on a terminal. There are none if there is nothing to say. */
struct lines feedback_lines(const struct runner *runner, const struct outcome *outcome);

/* Only those of the monitor's events, perhaps with what df then says. */
void feedback_add_events(struct lines *lines, const struct monitor *monitor, bool with_space);
