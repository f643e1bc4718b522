/* One step's call as a C expression, which gives a number, or -1 with errno. */
#pragma once

#include "script/parse/script.h"

bool c_call_is_known(const struct verb *verb);
void c_call_print(FILE *out, const struct script *check, size_t index);

/* The argument that names a descriptor of another process, or NULL. It is read from shared->lent.
 */
const struct argument *c_call_borrows(const struct step *step);

/* Whether any step gives that name a value of that kind, so that it is a variable. */
bool c_variable_exists(const struct script *check, int name, enum name_kind kind);
