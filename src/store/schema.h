/* The format of an image, which docs/image.md describes. */
#pragma once

#include <stdint.h>

#define IMAGE_APPLICATION_ID 0x4c434653 /* "LCFS" */
#define IMAGE_VERSION 1

/* Makes the tables in an empty database. */
extern const char schema_sql[];

/* The limits that an image stores. Negative where none was given. */
struct store_limits {
    int64_t blocks;
    int64_t inodes;
};
