/* A check as a C program that needs nothing of lastclose. */
#pragma once

#include "script/parse/script.h"

/* Prints it on standard output. If C cannot be written for a line, it only reports that. */
bool check_print_as_c(const struct script *check);
