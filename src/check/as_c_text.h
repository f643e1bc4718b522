/* Users' text and names, in a form that a C compiler takes for nothing else. */
#pragma once

#include "script/parse/scope.h"

#include "base/text.h"

/* With its quotes. */
void c_print_string(FILE *out, const char *text, size_t length);

/* What goes inside a comment, wrapped, with " * " before each line. */
void c_print_comment(FILE *out, const char *text);

/* Identifiers that are no keyword, and that no header or helper has. */
struct label c_variable(const struct scope *scope, int name, enum name_kind kind);
struct label c_process(const struct scope *scope, int process); /* MAIN for -1 */
