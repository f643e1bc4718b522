/* Users' text (file names, command names) is any bytes. These keep it text on the way out. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <wchar.h>

/* Call first. All text is taken for UTF-8, whatever the locale says. */
void text_init(void);

/* For our own signs, not for users' text: the first in a UTF-8 locale, and otherwise the second. */
const char *text_sign(const char *unicode, const char *ascii)
    __attribute__((format_arg(1), format_arg(2)));

/* The length of the UTF-8 character that starts the string, or 0 if it is not a valid one. */
size_t text_decode(const char *text, wchar_t *character);

/*
 * Escaping writes \n, \t, \r and \xNN for control characters, invalid bytes and the characters
 * that reorder a line. What does not fit in the buffer is cut at a whole character.
 */
char *text_escape_into(char *buffer, size_t size, const char *text);
void text_print(FILE *out, const char *text);

/* Terminal columns taken by text that has been escaped. */
int text_width(const char *escaped);

/* The last component of a path. */
const char *text_last_name(const char *path);

/* These return a short string by value: printf("%s", text_bytes(n).text). */
struct label {
    char text[64];
};
struct label text_label(const char *format, ...) __attribute__((format(printf, 1, 2)));
struct label text_bytes(uint64_t bytes); /* "0 B", "4 KiB", "1.5 MiB" */
struct label text_errno(int error);      /* "EIO" */
struct label text_open_flags(int flags); /* "rw,append" */

/* "file", "directory", "symlink", "fifo", "socket" or "device". */
const char *text_file_type(unsigned mode);

/* The errno of that name, in any letter case, or 0. */
int text_parse_errno(const char *name);

/* The same for a signal, such as "SIGHUP"; and the other way. */
int text_parse_signal(const char *name);
struct label text_signal(int signal);
