/* Reading what a call was given, out of its thread's memory. */
#pragma once

#include "tracer/tasks.h"

/* As the call begins: its descriptor, paths, words and lock. */
void arguments_read(struct tasks *tasks, struct call *call);

/* Fills in call->passed: before a send, or after a receive. Returns whether it has room for any. */
bool arguments_read_message(struct call *call);

/* The argument that has this letter in the call's row, or `otherwise`. */
uint64_t call_argument(const struct call *call, char letter, uint64_t otherwise);

/* Of a call that opens a path; otherwise -1. */
int call_open_flags(const struct call *call);

bool call_is(const struct call *call, const char *name);
