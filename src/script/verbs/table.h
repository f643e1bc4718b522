/* All the verbs: for the parser, the help, the shell's completion and the subprocesses. */
#pragma once

#include "base/text.h"
#include "script/verbs/verb.h"

/* The first for NULL, and NULL after the last. The engine's own, with no help, come last. */
const struct verb *verb_next(const struct verb *verb);

/* In any letter case; NULL if there is none. The engine's own are not found. */
const struct verb *verb_find(const char *name);

/* "did you mean 'close'? " for a slip of the fingers, or "". */
struct label verb_suggestion(const char *typed);

void verb_print_help(FILE *out, const struct verb *verb);
void verb_print_all(FILE *out);
