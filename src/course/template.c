#include "course/template.h"

#include "base/memory.h"
#include "script/parse/library.h"
#include "script/parse/source.h"

#include <stdlib.h>

char *template_read(const char *name)
{
    char *path = library_path(name);
    struct problem problem;
    char *text = path ? source_read(path, &problem) : NULL;

    if (path && !text)
        problem_report(&problem, path);
    free(path);
    return text;
}

bool template_load(struct page_template *template)
{
    *template = (struct page_template){.html = template_read("page.html")};
    template->style = template->html ? template_read("page.css") : NULL;
    template->drawing = template->style ? template_read("picture.js") : NULL;
    template->program = template->drawing ? template_read("page.js") : NULL;
    return template->program;
}

void template_clear(struct page_template *template)
{
    FREE_ALL(template->html, template->style, template->drawing, template->program);
    *template = (struct page_template){0};
}
