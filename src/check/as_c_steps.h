/* The function check() of a printed program: the steps in order, each with what it wants. */
#pragma once

#include "script/parse/script.h"

/* Whether its processes must take turns. If not, check() is plain calls in one process. */
bool c_steps_take_turns(const struct script *check);

/* The caller frees. Returns NULL, and reports why, if a line cannot be written in C. */
char *c_steps_write(const struct script *check);
