#include "script/parse/problem.h"

#include "base/report.h"

#include <stdarg.h>
#include <stdio.h>

void problem_set(struct problem *problem, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(problem->text, sizeof(problem->text), format, arguments);
    va_end(arguments);
}

void problem_report(const struct problem *problem, const char *file)
{
    if (problem->line)
        report("%s:%d: %s", file, problem->line, problem->text);
    else
        report("%s: %s", file, problem->text);
}
