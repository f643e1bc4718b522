#include "base/lines.h"

#include "base/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void lines_add(struct lines *lines, const char *format, ...)
{
    va_list arguments;
    char *line;

    /* The array doubles whenever the count reaches a power of two. */
    if ((lines->count & (lines->count - 1)) == 0)
        lines->items = must(reallocarray(lines->items, 2 * lines->count + 1, sizeof(char *)));
    va_start(arguments, format);
    lines->items[lines->count++] = must(vasprintf(&line, format, arguments) < 0 ? NULL : line);
    va_end(arguments);
}

void lines_clear(struct lines *lines)
{
    while (lines->count > 0)
        free(lines->items[--lines->count]);
    free(lines->items);
    lines->items = NULL;
}
