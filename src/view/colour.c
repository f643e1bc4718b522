#include "view/colour.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int wanted = -1; /* until it is first asked for */

bool colour_wanted(void)
{
    if (wanted < 0) {
        const char *refusal = getenv("NO_COLOR");
        const char *terminal = getenv("TERM");

        wanted = isatty(STDOUT_FILENO) && !(refusal && *refusal) && terminal &&
                 strcmp(terminal, "dumb") != 0;
    }
    return wanted;
}

const char *colour(enum colour which)
{
    static const char *const sequences[] = {
        [COLOUR_PLAIN] = "\033[0m", [COLOUR_BOLD] = "\033[1m",   [COLOUR_DIM] = "\033[2m",
        [COLOUR_RED] = "\033[31m",  [COLOUR_GREEN] = "\033[32m", [COLOUR_YELLOW] = "\033[33m",
        [COLOUR_CYAN] = "\033[36m",
    };
    return colour_wanted() ? sequences[which] : "";
}
