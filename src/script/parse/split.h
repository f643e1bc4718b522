/* Cuts a line into words. */
#pragma once

#include "script/parse/words.h"

/*
 * Blanks, commas and | part words. Each of  :  =  =>  &  is a word, and # begins a comment.
 * C's spelling gives the words of the plain one: see c_line.h.
 */
bool words_split(struct words *words, const char *line, struct problem *problem);
