/* A call as C writes it, turned into the words of its verb: close(f) becomes close f. */
#pragma once

#include "script/parse/words.h"

/* Whether the text, which stands where a verb would, is C. "unlink (x)" names a file "(x)". */
bool c_call_starts(const char *text);

/* Adds the verb and its arguments to the words, and moves the cursor past the call. */
bool c_call_take(struct words *words, const char **cursor, struct problem *problem);
