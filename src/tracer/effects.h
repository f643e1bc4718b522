/* What each call does to the tables. */
#pragma once

#include "tracer/tasks.h"

/*
 * A close takes effect here, before the kernel has it: another thread may be given its number at
 * once, and be heard of first. Returns whether the call's end has to be seen too.
 */
bool effects_before(struct tasks *tasks, struct call *call);

/* Once call->result is set. */
void effects_after(struct tasks *tasks, struct call *call);

/* Of the last thread with its table: moves every descriptor to call->closed. */
void effects_close_all(struct call *call);
