/* The lines that describe a script, rather than take a step in it. */
#pragma once

#include "script/parse/script.h"

bool heading_parse(struct script *script, const struct verb *verb, const char *prose,
                   struct problem *problem);
