/* One script, from its mount to its unmount, told as it goes. */
#pragma once

#include "script/run/place.h"

struct quiz;
struct recording;

struct lesson_options {
    FILE *out;                   /* where it is told; or NULL */
    bool pausing;                /* for Enter, before each result */
    bool pictures;               /* after each call that changes the tables */
    struct recording *recording; /* or NULL */
    struct quiz *quiz;           /* asks the questions; or NULL */
    struct place place;
};

/*
 * Returns an exit_status. If place.needs is set, it could not start here, which is left to the
 * caller to say. It stops early if interrupt_pending().
 */
int lesson_run(const struct script *script, struct lesson_options *options);

/* Likewise, but it says what is needed; and after Ctrl-C it cleans up and dies of it. */
int lesson_give(const struct script *script, struct lesson_options *options);
