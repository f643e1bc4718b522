/* A run, told on standard output. */
#pragma once

#include "script/run/runner.h"

void transcript_print_title(const struct script *script);
void transcript_print_step(const struct runner *runner, const struct outcome *outcome);

/* Waits for Enter. Returns false for q, the end of input, or a signal. */
bool transcript_pause(void);
