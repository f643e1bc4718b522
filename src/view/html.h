/* What every web page of ours has: one head, one style sheet, and text that stays text. */
#pragma once

#include <stdio.h>

#define HTML_DOCTYPE "<!DOCTYPE html>\n"

/* Control characters are shown as on a terminal. */
void html_print_text(FILE *out, const char *text);

/* Of a file beside the page, ready to stand in href="". */
void html_print_address(FILE *out, const char *file);

/* Up to and including </head>. The comment, which can be NULL, follows HTML_DOCTYPE at once. */
void html_print_head(FILE *out, const char *comment, const char *title, const char *style);
