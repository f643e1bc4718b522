/* Descriptors that a process still had when it ended, counted by the place that made them. */
#pragma once

#include "tracer/tasks.h"

#include <jansson.h>

#define UNCLOSED_MAX 50

/* A zeroed one is empty. */
struct unclosed {
    struct unclosed_place *places;
    size_t count;
    int64_t omitted; /* descriptors from later places */
};

/* Unless it is a standard stream, came from outside, or is the C library's own. */
void unclosed_add(struct unclosed *unclosed, const struct task *task,
                  const struct descriptor *descriptor, const char *folder);

void unclosed_to_lines(const struct unclosed *unclosed, struct lines *lines);
json_t *unclosed_to_json(const struct unclosed *unclosed);
void unclosed_clear(struct unclosed *unclosed);
