/* Why a script was refused. */
#pragma once

#include <stdbool.h>

struct problem {
    int line; /* 0 if it concerns the whole file */
    char text[512];
};

/* Sets the text and returns false, so that a parser can `return refuse(...)`. */
#define refuse(problem, ...) (problem_set(problem, __VA_ARGS__), false)
void problem_set(struct problem *problem, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* "FILE:LINE: TEXT" on standard error. */
void problem_report(const struct problem *problem, const char *file);
