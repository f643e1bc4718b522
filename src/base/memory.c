#include "base/memory.h"

#include "base/report.h"
#include "base/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void *must(void *allocated)
{
    if (!allocated) {
        report("out of memory");
        exit(2);
    }
    return allocated;
}

char *must_format(const char *format, ...)
{
    va_list arguments;
    char *text;

    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return must(length < 0 ? NULL : text);
}

char *must_escape(const char *text)
{
    size_t size = strlen("\\xNN") * strlen(text) + 1;

    return text_escape_into(must(malloc(size)), size, text);
}

void *must_array(size_t count, size_t size)
{
    return must(calloc(count + 1, size));
}

/* The room doubles whenever the count reaches a power of two. */
void *must_grow(void *items, size_t count, size_t size)
{
    if ((count & (count - 1)) == 0)
        items = must(reallocarray(items, 2 * count + 1, size));
    memset((char *)items + count * size, 0, size);
    return items;
}
