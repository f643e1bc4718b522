/* A run, told on standard output. */
#pragma once

#include "script/run/runner.h"

void narrator_title(const struct script *script);
void narrator_step(const struct runner *runner, const struct outcome *outcome);

/* Waits for Enter. Returns false for q, the end of input, or a signal. */
bool narrator_pause(void);
