/* A verb's arguments: read from a line as its usage says, and written out as C. */
#pragma once

#include "script/parse/scope.h"

#define SIZE_LIMIT (INT64_C(64) << 20)
#define FD_LITERAL_MAX 63

enum argument_type {
    ARGUMENT_CHOICE,
    ARGUMENT_FD,
    ARGUMENT_MAP,
    ARGUMENT_STREAM,
    ARGUMENT_AIO,
    ARGUMENT_PROCESS,
    ARGUMENT_CHILD,
    ARGUMENT_PATH,
    ARGUMENT_TEXT,
    ARGUMENT_DATA,
    ARGUMENT_FLAGS,
    ARGUMENT_SIGNAL,
    ARGUMENT_ERRNO,
    ARGUMENT_CALLS,
    ARGUMENT_MODE,
    ARGUMENT_SIZE,
    ARGUMENT_OFFSET,
    ARGUMENT_LENGTH,
    ARGUMENT_COUNT,
    ARGUMENT_MS,
    ARGUMENT_NUMBER,
};

/* One word of a verb's usage, or what is in one pair of brackets. */
struct parameter {
    enum argument_type type;
    bool optional;
    bool may_have_ended; /* of a process */
    char spelling[32];   /* without the brackets */
};

/* Returns false if the verb has fewer. */
bool verb_parameter(const struct verb *verb, size_t index, struct parameter *parameter);

/* The words that FLAGS is made of, or NULL past the last. */
const char *open_flag_word(size_t index);

/* Names are looked up in the calling process or, after a PROCESS argument, in that one. */
bool arguments_parse(struct argument *arguments, const struct verb *verb, struct words *words,
                     struct scope *scope, int process, struct problem *problem);

/* Fills in the verb's form. The result is safe on a terminal. */
void arguments_print_call(FILE *out, const struct verb *verb, const struct argument *arguments);
