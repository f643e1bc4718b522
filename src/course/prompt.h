/* Lines from standard input: on a terminal, with editing, history and completion. */
#pragma once

#include "script/parse/scope.h"

/*
 * The next line, for the caller to free; or NULL at the end of input, or after a signal. The scope
 * has the names to complete.
 */
char *prompt_read(const struct scope *scope);
