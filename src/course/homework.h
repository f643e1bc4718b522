/* A fresh problem of opens, dups, forks, closes and unlinks, made from a number. */
#pragma once

#include <stdint.h>

/* The text of a lesson, with its answers. A seed gives the same one on every machine. The caller
 * frees. */
char *homework_write(uint64_t seed);
