/* The parts of `lastclose run --json`. None gives NULL. */
#pragma once

#include "base/json.h"
#include "tracer/tasks.h"

#define JSON_DESCRIPTORS_MAX 256

/* Who, and where in the program: pid, tid, comm, function, file and line. */
json_t *json_of_place(const struct task *task, struct origin *origin);

/* One that has finished, with its thread's table. */
json_t *json_of_call(struct call *call);

/* On a line of standard output. It is freed. */
void json_emit(json_t *value);
