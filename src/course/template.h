/* Text files that come with the program, for making web pages. Failures are reported. */
#pragma once

#include "view/page.h"

/* One of them, such as "page.css", for the caller to free; or NULL. */
char *template_read(const char *name);

/* Clear it even after a failure. */
bool template_load(struct page_template *template);
void template_clear(struct page_template *template);
