/* Where events go: to the file of -o trace=, and to tracers on the control socket. */
#pragma once

#include "core/fs.h"

#define TRACERS_MAX 64

void trace_init(struct fs *fs);

/* The file keeps what it held until trace_begin_file(), in case mounting fails. Reports errors. */
bool trace_open_file(const char *path, const char *image);
void trace_begin_file(void);

/* Takes over a client's socket, and greets it. Returns false if there is no room for it. */
bool trace_add(int fd);

/* Gives tracers a moment to take the last events. Returns false if the file missed any. */
bool trace_end(void);
