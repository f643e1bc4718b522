/* What cannot work, or cannot be seen, in a traced program. */
#pragma once

#include "tracer/tasks.h"

/*
 * Of a CALL_DEBUG, or an exec that has succeeded: whether the program now behaves otherwise than it
 * would untraced. Each kind is reported once, by the bits of `told`, unless it is to be quiet.
 */
bool hindrance_find(const struct call *call, bool quiet, unsigned *told);
