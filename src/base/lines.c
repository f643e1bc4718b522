#include "base/lines.h"

#include "base/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void lines_add(struct lines *lines, const char *format, ...)
{
    va_list arguments;
    char *line;

    va_start(arguments, format);
    *APPEND(lines->items, lines->count) =
        must(vasprintf(&line, format, arguments) < 0 ? NULL : line);
    va_end(arguments);
}

void lines_clear(struct lines *lines)
{
    while (lines->count > 0)
        free(lines->items[--lines->count]);
    free(lines->items);
    lines->items = NULL;
}
