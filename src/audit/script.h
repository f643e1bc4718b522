/*
 * An interpreter makes the calls of all a script's lines from the same few places. There, the name
 * of the file is the best that can be had to tell one line from another.
 */
#pragma once

#include "tracer/stack.h"

#include <stdint.h>
#include <sys/types.h>

/* Of a program's last name. */
bool is_shell(const char *program);

/* The stack may be NULL. */
bool stack_is_of_script(const struct stack *stack);
bool process_runs_script(pid_t pid);

/* The same for names that differ only in their numbers, and never 0. */
uint64_t name_mark(const char *path);

/*
 * The same for stacks that are one place to a reader. Of a script only the innermost own frame
 * counts, since an interpreter takes other ways to it as it warms up.
 */
const void *place_of(const struct stack *stack);
