/* Numbers as people type them. Each returns false for a sign, a space, a tail or an overflow. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

bool number_parse(const char *text, int base, uint64_t min, uint64_t max, uint64_t *value);

/* With an optional k, m, g, t, p or e, in either case: powers of 1024, as tmpfs reads them. */
bool number_parse_size(const char *text, uint64_t *value);

/* -1, 0 or 1, as qsort() wants. */
#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))
