/*
 * Where a call was made. Unwinding a stack costs far more than stopping a program, and few stacks
 * are ever shown. So an origin starts as a copy of the registers and the top of the stack, and is
 * unwound only when it is asked for, which may be after its process has gone.
 */
#pragma once

#include "protocol/event.h"
#include "tracer/stack.h"

#include <sys/types.h>

/* The code of one process, from its fork or exec until its next exec or its end. */
struct image;

struct image *image_new(pid_t pid);
void image_drop(struct image *image);

/* Call it before the process loses its memory. The thread is one that still has that. */
void image_remember(struct image *image, pid_t tid);

/* Whether an origin that has not been unwound still needs it. */
bool image_is_needed(const struct image *image);

struct origin {
    struct process process;
    const char *call; /* the system call's name */

    /* The rest is private. */
    size_t references;
    const struct stack *stack;
    struct sample *sample;
};

/* Of a stopped thread. */
struct origin *origin_take(struct image *image, const struct process *process, const char *call);

/* Both accept NULL. */
struct origin *origin_hold(struct origin *origin);
void origin_drop(struct origin *origin);

/* Never NULL: it is empty for no origin, or if the memory could not be read. */
const struct stack *origin_stack(struct origin *origin);

/* The call's name as a programmer would know it: "open" for openat. */
const char *origin_function(const struct origin *origin);
