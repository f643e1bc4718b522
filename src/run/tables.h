/* The tracer's tables as a snapshot, to be drawn as a lesson's are. */
#pragma once

#include "tracer/tasks.h"

#define TABLES_HOLDERS_MAX 64

/*
 * Fills in an empty snapshot, with paths relative to the folder. The first task's descriptors are
 * the last to be left out. Those above 2 that came from outside are left out until they are used.
 * Returns whether it is whole.
 */
bool tables_to_snapshot(struct snapshot *snapshot, const struct tasks *tasks,
                        const struct task *first, const char *folder);
