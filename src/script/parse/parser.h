/* From text to scripts. */
#pragma once

#include "script/parse/script.h"

#define SCRIPTS_MAX 500
#define LINE_SIZE_MAX 4096

/* Adds one line, which makes one step or none. A line that is refused changes nothing. */
bool script_add_line(struct script *script, const char *line, int number, struct problem *problem);

/* The scripts in text from source.h: one with the given name, or one for each `check` line. */
struct script *script_parse(const char *text, const char *file, const char *name,
                            struct problem *problem);

/* Reads and parses a file, or reports why not. "dir/03-full-disk.lesson" is named "full-disk". */
struct script *script_load(const char *path);
char *script_name_of(const char *path);
