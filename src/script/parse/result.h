/* What a call returns in C, and a reply in those terms. */
#pragma once

#include "script/parse/words.h"

#define ALTERNATIVES_MAX 4

struct result_text {
    char text[ALTERNATIVES_MAX * (sizeof(struct quoted) + 4)];
};

/* How to read the result of one call. */
struct result_form {
    const struct verb *verb;
    const char *failure; /* what C returns with an errno, such as "-1"; NULL if C cannot fail */
    bool counts;         /* C returns a count or an offset, so 0 is more than success */
    bool ends;           /* a count of 0 is the end of the file */
    bool octal;          /* it is a mode */
};

/* Both are safe on a terminal. The second adds what C returns: -1 ENOENT (...), or 2 "hi". */
struct result_text reply_describe(const struct reply *reply, enum result_type result);
struct result_text reply_as_c(const struct reply *reply, const struct result_form *form);
