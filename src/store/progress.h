/* A line that says how far a slow mount has got. It is shown only if standard error is a terminal.
 */
#pragma once

#include <stdint.h>

/* Nothing is shown until half a second after this. */
void progress_begin(void);

/* The verb is as in "loading". The total may be a guess. Report nothing until progress_end(). */
void progress_stage(const char *verb, int64_t total);
void progress_advance(int64_t amount);

/* Erases the line, as does a signal that ends the process. */
void progress_end(void);

/* For the parent of a process that was killed before it could. */
void progress_erase_line(void);
