/* Lines from standard input: on a terminal, with editing, history and completion. */
#pragma once

#include "script/parse/parser.h"

/* No more of a line is read. It has room for a byte-order mark and an ending. */
#define PROMPT_LINE_MAX (LINE_SIZE_MAX + 8)

/*
 * The next line, for the caller to free; or NULL at the end of input, or after a signal. The scope
 * has the names to complete.
 */
char *prompt_read(const struct scope *scope, size_t *length);

/* Likewise, with no prompt and no editing. */
char *prompt_read_plain(size_t *length);
