#include "core/pool.h"

#include "core/bounds.h"

#include <assert.h>
#include <stdbool.h>
#include <sys/mman.h>
#include <utlist.h>

/* A slab is one huge page, so that filling it costs one fault and not 512. */
#define SLAB_BYTES (2 << 20)
#define SLAB_BLOCKS (SLAB_BYTES / BLOCK_BYTES)
#define UNRETURNED_MAX (8 * 1024 * 1024 / BLOCK_BYTES)

enum block_state {
    BLOCK_UNTOUCHED,
    BLOCK_TAKEN,
    BLOCK_UNRETURNED,
};

/* This lives in the slab's first block. */
struct slab {
    struct slab *prev, *next;
    unsigned taken;
    unsigned unreturned;
    unsigned lowest_free; /* none below this is free */
    unsigned char states[SLAB_BLOCKS];
};

static char *block_at(struct slab *slab, unsigned index)
{
    return (char *)slab + (size_t)index * BLOCK_BYTES;
}

static bool is_full(const struct slab *slab)
{
    return slab->taken == SLAB_BLOCKS - 1;
}

/* Aligned to its own size, so that a block's address leads to its slab. */
static struct slab *slab_new(void)
{
    char *start =
        mmap(NULL, 2 * SLAB_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (start == MAP_FAILED)
        return NULL;

    size_t lead = -(uintptr_t)start % SLAB_BYTES;
    if (lead)
        munmap(start, lead);
    munmap(start + lead + SLAB_BYTES, SLAB_BYTES - lead);
    madvise(start + lead, SLAB_BYTES, MADV_HUGEPAGE);

    struct slab *slab = (struct slab *)(start + lead);
    slab->lowest_free = 1;
    return slab;
}

static void slab_return_memory(struct pool *pool, struct slab *slab)
{
    pool->unreturned -= slab->unreturned;
    slab->unreturned = 0;
    if (slab->taken == 0) {
        DL_DELETE(pool->with_room, slab);
        munmap(slab, SLAB_BYTES);
        return;
    }
    /* Otherwise the kernel would, in time, fill the gaps to make a huge page again. */
    madvise(slab, SLAB_BYTES, MADV_NOHUGEPAGE);
    for (unsigned first = 1, end; first < SLAB_BLOCKS; first = end + 1) {
        for (end = first; end < SLAB_BLOCKS && slab->states[end] == BLOCK_UNRETURNED; end++)
            slab->states[end] = BLOCK_UNTOUCHED;
        if (end > first)
            madvise(block_at(slab, first), (size_t)(end - first) * BLOCK_BYTES, MADV_DONTNEED);
    }
}

/* Spares the slab that is being emptied, which may soon be unmapped whole. */
static void return_memory(struct pool *pool, const struct slab *spared)
{
    struct slab *slab;
    struct slab *next;

    DL_FOREACH_SAFE(pool->with_room, slab, next)
        if (slab != spared && (slab->unreturned > 0 || slab->taken == 0))
            slab_return_memory(pool, slab);
}

void pool_prepare(struct pool *pool)
{
    const struct slab *first = pool->with_room;
    struct slab *slab = !first || (!first->next && first->taken > 0) ? slab_new() : NULL;

    if (slab)
        DL_APPEND(pool->with_room, slab);
}

char *pool_take(struct pool *pool)
{
    struct slab *slab = pool->with_room;

    if (!slab) {
        slab = slab_new();
        if (!slab)
            return NULL;
        DL_APPEND(pool->with_room, slab);
    }

    unsigned index = slab->lowest_free;
    while (slab->states[index] == BLOCK_TAKEN)
        index++;
    if (slab->states[index] == BLOCK_UNRETURNED) {
        slab->unreturned--;
        pool->unreturned--;
    }
    slab->states[index] = BLOCK_TAKEN;
    slab->lowest_free = index + 1;
    slab->taken++;
    pool->taken++;
    if (is_full(slab))
        DL_DELETE(pool->with_room, slab);
    return block_at(slab, index);
}

void pool_give(struct pool *pool, char *block)
{
    size_t offset = (uintptr_t)block % SLAB_BYTES;
    struct slab *slab = (struct slab *)(block - offset);
    unsigned index = offset / BLOCK_BYTES;

    assert(slab->states[index] == BLOCK_TAKEN);
    if (is_full(slab))
        DL_PREPEND(pool->with_room, slab);
    slab->states[index] = BLOCK_UNRETURNED;
    if (index < slab->lowest_free)
        slab->lowest_free = index;
    slab->taken--;
    pool->taken--;
    slab->unreturned++;
    if (++pool->unreturned > UNRETURNED_MAX)
        return_memory(pool, slab);
}

void pool_destroy(struct pool *pool)
{
    assert(pool->taken == 0);
    return_memory(pool, NULL);
    assert(!pool->with_room);
}
