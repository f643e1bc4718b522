/* What the C function behind a verb returns. */
#pragma once

#include "script/parse/argument.h"

struct result_form result_form_of(const struct verb *verb, const struct argument *arguments);
