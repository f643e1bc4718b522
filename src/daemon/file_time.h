/* The time that files are stamped with. */
#pragma once

#include <stdbool.h>
#include <time.h>

/* Reports its error. */
bool file_time_open(void);

/* For struct host. It stands still until file_time_advance(), which each request calls. */
struct timespec file_time_now(void);
void file_time_advance(void);
