/* One of the results that a line allows. */
#pragma once

#include "script/parse/result.h"

enum expected_kind {
    EXPECT_OK,      /* any success */
    EXPECT_ANY,     /* success or an errno */
    EXPECT_UNKNOWN, /* a bare "?": also blocking, or death by a signal */
    EXPECT_BLOCKS,
    EXPECT_NUMBER,
    EXPECT_PAIR, /* two descriptors */
    EXPECT_TEXT,
    EXPECT_ERRNO,
    EXPECT_SIGNAL,
};

struct alternative {
    enum expected_kind kind;
    int64_t number; /* the errno, the signal, or the length of the text */
    int64_t second; /* of a pair */
    char text[TEXT_SIZE];
};
