/* Colour on standard output: only on a terminal, and never with NO_COLOR. */
#pragma once

#include <stdbool.h>

enum colour {
    COLOUR_PLAIN,
    COLOUR_BOLD,
    COLOUR_DIM,
    COLOUR_RED,
    COLOUR_GREEN,
    COLOUR_YELLOW,
    COLOUR_CYAN,
};

bool colour_wanted(void);

/* The escape sequence, or "". */
const char *colour(enum colour which);
