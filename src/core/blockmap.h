/* A sparse array of a file's blocks, by number: a radix tree as tall as the last block needs. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define BLOCK_NUMBER_END (UINT64_C(1) << 51) /* past the largest offset */

/* A slot holds NULL for a hole, the block's bytes, or one of these two marks. */
extern char blockmap_marks[2];
#define BLOCK_RESERVED (&blockmap_marks[0]) /* counted by fallocate(), and never written */
#define BLOCK_STORED (&blockmap_marks[1])   /* in the image, and not in memory */

struct blockmap {
    void *root; /* at height 0, the slot of block 0: a small file needs no node */
    unsigned height;
};

static inline bool block_in_memory(const char *block)
{
    return block && block != BLOCK_RESERVED && block != BLOCK_STORED;
}

char *blockmap_get(const struct blockmap *map, uint64_t number);

/* The block is not NULL. Only filling a hole can fail, for want of memory. */
bool blockmap_set(struct blockmap *map, uint64_t number, char *block);

/*
 * Visits the blocks in [first, end) in order, passing over holes. The visitor can change the slot,
 * to NULL too. It stops the walk by returning other than 0, which is then the result.
 */
typedef int blockmap_visitor(uint64_t number, void **slot, void *context);
int blockmap_walk(struct blockmap *map, uint64_t first, uint64_t end, blockmap_visitor *visit,
                  void *context);
