/* The fixed parts of a printed program, from as_c.template: only those that its calls need. */
#pragma once

#include <stdbool.h>

/* The caller frees each. */
struct c_parts {
    char *includes;
    char *helpers;
    char *main;
};

/* `calls` is the C that the parts are for. Reports any failure. */
bool c_parts_choose(struct c_parts *parts, const char *calls);
