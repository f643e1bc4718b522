#include "store/census.h"

#include <stdlib.h>

static uint64_t last_ino(const struct census *census)
{
    return census->count ? census->records[census->count - 1].ino : 0;
}

/* Names come in no order of inodes, and each step of a search of them all would miss the cache. */
bool census_index(struct census *census)
{
    while (last_ino(census) >> census->shift > census->count)
        census->shift++;
    census->starts = calloc(census->count + 2, sizeof(size_t));
    for (size_t group = 0, i = 0; census->starts && group < census->count + 2; group++) {
        while (i < census->count && (uint64_t)census->records[i].ino >> census->shift < group)
            i++;
        census->starts[group] = i;
    }
    return census->starts;
}

static int compare_ino(const void *ino, const void *record)
{
    int64_t wanted = *(const int64_t *)ino;
    int64_t found = ((const struct record *)record)->ino;

    return wanted < found ? -1 : wanted > found;
}

struct record *census_find(const struct census *census, int64_t ino)
{
    if ((uint64_t)ino > last_ino(census))
        return NULL;

    const size_t *start = &census->starts[ino >> census->shift];
    return bsearch(&ino, census->records + start[0], start[1] - start[0], sizeof(struct record),
                   compare_ino);
}

void census_free(struct census *census)
{
    free(census->records);
    free(census->starts);
}
