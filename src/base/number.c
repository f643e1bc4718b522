#include "base/number.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* Returns what follows the digits, or NULL. */
static const char *parse_digits(const char *text, int base, uint64_t *value)
{
    char *end;

    if (!isdigit((unsigned char)*text))
        return NULL;
    errno = 0;
    *value = strtoull(text, &end, base);
    return errno ? NULL : end;
}

bool number_parse(const char *text, int base, uint64_t min, uint64_t max, uint64_t *value)
{
    const char *end = parse_digits(text, base, value);

    return end && !*end && *value >= min && *value <= max;
}

bool number_parse_size(const char *text, uint64_t *value)
{
    static const char suffixes[] = "kmgtpe";
    const char *end = parse_digits(text, 10, value);

    if (!end)
        return false;
    if (!*end)
        return *value <= INT64_MAX;

    const char *suffix = strchr(suffixes, tolower((unsigned char)*end));
    if (!suffix || end[1])
        return false;
    int shift = 10 * (int)(suffix - suffixes + 1);
    if (*value > (uint64_t)INT64_MAX >> shift)
        return false;
    *value <<= shift;
    return true;
}
