/* What jansson leaves to us: text that is not UTF-8, and output that is safe on a terminal. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/*
 * Sets object[key] to any bytes. If they are not UTF-8, each bad byte becomes U+FFFD and
 * object[key + "_hex"] holds the exact ones. Like jansson's setters, returns 0 or -1.
 */
int json_set_text(json_t *object, const char *key, const char *text);

/* The exact bytes that json_set_text() was given, or "". The caller frees; NULL if out of memory.
 */
char *json_get_text(const json_t *object, const char *key);

/* Sets "name" to the last component of the path, and "path" to all of it. */
int json_set_path(json_t *object, const char *path);

int json_set_number(json_t *object, const char *key, int64_t number);
int64_t json_get_number(const json_t *object, const char *key);   /* 0 if absent */
const char *json_get_word(const json_t *object, const char *key); /* "" if absent */

/* The value, or NULL having freed it: for one that is built by a chain of setters. */
json_t *json_unless_failed(json_t *value, bool failed);

/* Prints in ASCII, indented or on one line, with a final newline. */
bool json_print(FILE *out, const json_t *value, bool indent);

/* Enough digits for microseconds since the epoch, and no noise after them. */
#define JSON_LINE (JSON_COMPACT | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(16))
