/* Waiting for Enter on a terminal. */
#pragma once

#include <stdio.h>

/*
 * Prints the prompt after the `columns` that the line has so far, and reads an answer. Then it
 * erases the line, where the terminal can. Gives the answer's first letter, in lower case; or 'q'
 * at the end of input or after a signal.
 */
int pause_for_enter(FILE *in, FILE *out, int columns, const char *prompt);
