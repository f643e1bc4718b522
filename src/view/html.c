#include "view/html.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

void html_print_text(FILE *out, const char *text)
{
    char *escaped = must_escape(text);

    for (const char *byte = escaped; *byte; byte++)
        if (strchr("<>&\"", *byte))
            fprintf(out, "&#%d;", *byte);
        else
            putc(*byte, out);
    free(escaped);
}

void html_print_address(FILE *out, const char *file)
{
    for (; *file; file++)
        if (strchr("abcdefghijklmnopqrstuvwxyz0123456789-_.", *file))
            putc(*file, out);
        else
            fprintf(out, "%%%02X", (unsigned char)*file);
}

void html_print_head(FILE *out, const char *comment, const char *title, const char *style)
{
    fprintf(out,
            HTML_DOCTYPE
            "%s<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
            "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
            "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; "
            "style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n<title>",
            comment ?: "");
    html_print_text(out, title);
    fprintf(out, "</title>\n<style>\n%s</style>\n</head>\n", style);
}
