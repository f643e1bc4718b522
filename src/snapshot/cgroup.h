/* The service or container that a process is in, as far as the name of its cgroup tells. */
#pragma once

#include <stddef.h>

/* From the text of /proc/PID/cgroup: "service cron.service", "container 0123456789ab", or "". */
void cgroup_describe(const char *text, char *words, size_t size);
