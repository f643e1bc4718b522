/* What follows => on a line, and how a reply measures up to it. */
#pragma once

#include "base/text.h"
#include "script/parse/words.h"

#define ALTERNATIVES_MAX 4

enum wish {
    WISH_OK, /* any success */
    WISH_ANY,
    WISH_BLOCKS,
    WISH_NUMBER,
    WISH_TEXT,
    WISH_ERRNO,
    WISH_SIGNAL,
};

struct alternative {
    enum wish wish;
    int64_t number; /* the errno, the signal, or the length of the text */
    char text[TEXT_SIZE];
};

/* With no alternatives, nothing was written, and the call only has to succeed. */
struct expectation {
    struct alternative alternatives[ALTERNATIVES_MAX];
    size_t count;
};

struct description {
    char text[ALTERNATIVES_MAX * (sizeof(struct quoted) + 4)];
};

/* Takes the rest of the words. */
bool expectation_parse(struct expectation *expectation, struct words *words,
                       enum result_type result, struct problem *problem);

bool expectation_has(const struct expectation *expectation, enum wish wish);
bool expectation_allows_success(const struct expectation *expectation);
bool expectation_met(const struct expectation *expectation, const struct reply *reply);

/* Both are safe on a terminal. */
struct description expectation_describe(const struct expectation *expectation);
struct description reply_describe(const struct reply *reply, enum result_type result);

/* What a script would write after => to expect this reply; "" if it need write nothing. */
struct description reply_as_expectation(const struct reply *reply, enum result_type result);

/* The signal called "SIGHUP" in any letter case, or 0; and the other way. */
int signal_parse(const char *name);
struct label signal_name(int signal);
