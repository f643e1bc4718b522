/* What verify.c remembers of each inode, so that it can check the rows that name it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct record {
    int64_t ino;
    int64_t links;  /* less the names that have been seen */
    int64_t blocks; /* less those that have been seen */
    union {
        int64_t size;          /* of a regular file */
        struct record *parent; /* of a directory, once its name has been seen */
    };
    uint16_t type; /* S_IFDIR and the like */
    bool nameless;
    bool listed;  /* as an orphan */
    bool reached; /* from the root */
};

struct census {
    struct record *records; /* by number, from 1 up */
    size_t count;
    size_t *starts; /* for each value of ino >> shift, its first record */
    unsigned shift;
};

/* Call once all the records are there, and before census_find(). False for want of memory. */
bool census_index(struct census *census);
struct record *census_find(const struct census *census, int64_t ino);
void census_free(struct census *census);
