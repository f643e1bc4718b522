#include "view/pause.h"

#include "view/colour.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

int pause_for_enter(FILE *in, FILE *out, int columns, const char *prompt)
{
    const char *terminal = getenv("TERM");
    struct winsize size = {0};
    char line[256];

    fprintf(out, "%s%s%s ", colour(COLOUR_DIM), prompt, colour(COLOUR_PLAIN));
    fflush(out);
    if (!fgets(line, sizeof(line), in)) {
        fputc('\n', out);
        return 'q';
    }
    ioctl(fileno(out), TIOCGWINSZ, &size);
    columns += (int)(strlen(prompt) + strlen(line));
    if (terminal && strcmp(terminal, "dumb") != 0)
        fprintf(out, "\033[%dA\033[J", size.ws_col ? (columns - 1) / size.ws_col + 1 : 1);
    return tolower((unsigned char)*line);
}
