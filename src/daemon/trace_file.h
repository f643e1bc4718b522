/* -o trace=FILE. The file may be a pipe or a terminal, whose reader can stop. */
#pragma once

#include "protocol/event.h"

/* Changes nothing yet. Reports its errors, as the others do. */
bool trace_file_open(const char *path, const char *image);

/* Empties it, once the mount is certain. */
void trace_file_begin(void);

bool trace_file_is_open(void);
void trace_file_write(const struct event *event);

/* Returns whether it holds every event. */
bool trace_file_close(void);
