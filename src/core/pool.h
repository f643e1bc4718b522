/*
 * Memory for file data, a block at a time. malloc() would keep what it is given back; the pool
 * returns it to the system, all but a few megabytes.
 */
#pragma once

#include <stddef.h>

struct pool {
    struct slab *with_room;
    size_t taken;
    size_t unreturned; /* free blocks that still take up memory */
};

/* A block holding any bytes, or NULL. */
char *pool_take(struct pool *pool);
void pool_give(struct pool *pool, char *block);

/* Every block must have been given back. */
void pool_destroy(struct pool *pool);

/* Has the system clear the next slab now, so that a write does not have to wait for that. */
void pool_prepare(struct pool *pool);
