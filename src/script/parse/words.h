/* The words of a line, and text put back in quotes. */
#pragma once

#include "script/parse/problem.h"
#include "script/verbs/verb.h"

#define WORDS_MAX 40

struct word {
    char text[TEXT_SIZE];
    size_t length; /* a quoted word can hold NULs */
    bool quoted;
    size_t offset; /* where it starts in the line */
};

struct words {
    struct word items[WORDS_MAX];
    size_t count;
    size_t next;    /* the first that has not been taken */
    size_t comment; /* where the comment starts, or the length of the line */
};

bool words_add(struct words *words, const struct word *word, struct problem *problem);

/* Takes what is at the cursor, in the plain spelling, into an empty word. */
bool word_take(struct word *word, const char **cursor, struct problem *problem);

/* Takes a text in quotes into an empty word. It refuses the quotes that word processors make. */
bool word_take_quoted(struct word *word, const char **cursor, struct problem *problem);
bool word_starts_with_other_quote(const char *text);

/* The next word, or NULL at the end of the line, or of the call if that comes first. */
const struct word *words_peek(const struct words *words);

/* Takes the next word if it is this one. */
bool words_accept(struct words *words, const char *text);

/* Unquoted, and the same but for letter case. */
bool word_is(const struct word *word, const char *text);

/* As in C, with K, M and G (or KiB, MiB and GiB) for powers of 1024. */
bool word_number(const struct word *word, int64_t *number);

/* The bytes of the blank that the text starts with, or 0. Word processors have several. */
size_t blank_length(const char *text);
const char *skip_blanks(const char *text);

/* As a script would write it, which is safe on a terminal. */
struct quoted {
    char text[4 * TEXT_SIZE + 4];
};
struct quoted quote(const char *text, size_t length);
