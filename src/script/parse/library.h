/* The lessons, checks and templates that come with the program. */
#pragma once

#include "script/parse/parser.h"

/* The path of one of them, such as "lessons", for the caller to free. Reports any failure. */
char *library_path(const char *name);

/* Every script in the files of that folder that match, in order. Reports any failure. */
struct script *library_load(const char *folder, const char *pattern);

/* A word on a command line is a file if it has a slash or a dot, which no script's name has. */
bool library_is_file(const char *word);

/* The script of that name in a list, or NULL. */
const struct script *library_find(const struct script *list, const char *name);

/*
 * The lesson that a word on a command line names, or the script in that file. The caller frees
 * *loaded, which it is part of. Reports any failure.
 */
const struct script *library_find_lesson(const char *word, struct script **loaded);
