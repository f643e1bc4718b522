/* Where events go: to the file of -o trace=, and to tracers on the control socket. */
#pragma once

#include "core/fs.h"

#define TRACERS_MAX 64

/* Call once the mount is certain. */
void trace_begin(struct fs *fs);

/* Takes over a client's socket, and greets it. Returns false if there is no room for it. */
bool trace_add(int fd);

/* Gives tracers a moment to take the last events. Returns false if the file missed any. */
bool trace_end(void);
