#include "core/blockmap.h"

#include <stdlib.h>

#define LEVEL_BITS 6
#define FANOUT (1 << LEVEL_BITS)

char blockmap_marks[2];

struct node {
    void *slots[FANOUT];
};

struct walk {
    uint64_t first;
    uint64_t end;
    blockmap_visitor *visit;
    void *context;
};

/* How many blocks a tree of that height covers. */
static uint64_t span(unsigned height)
{
    return UINT64_C(1) << (LEVEL_BITS * height);
}

static void **slot_in(struct node *node, unsigned height, uint64_t number)
{
    return &node->slots[number / span(height - 1) % FANOUT];
}

char *blockmap_get(const struct blockmap *map, uint64_t number)
{
    void *below = number < span(map->height) ? map->root : NULL;

    for (unsigned height = map->height; below && height > 0; height--)
        below = *slot_in(below, height, number);
    return below;
}

bool blockmap_set(struct blockmap *map, uint64_t number, char *block)
{
    for (; number >= span(map->height); map->height++) {
        if (!map->root)
            continue;

        struct node *node = calloc(1, sizeof(*node));
        if (!node)
            return false;
        node->slots[0] = map->root;
        map->root = node;
    }

    void **slot = &map->root;
    for (unsigned height = map->height; height > 0; height--) {
        if (!*slot)
            *slot = calloc(1, sizeof(struct node));
        if (!*slot)
            return false;
        slot = slot_in(*slot, height, number);
    }
    *slot = block;
    return true;
}

static bool is_empty(const struct node *node)
{
    for (int i = 0; i < FANOUT; i++)
        if (node->slots[i])
            return false;
    return true;
}

/* Nodes left empty are freed on the way back up. The tree is at most 9 high. */
static int walk_from(const struct walk *walk, void **slot, unsigned height, uint64_t base)
{
    if (height == 0)
        return walk->visit(base, slot, walk->context);

    struct node *node = *slot;
    uint64_t step = span(height - 1);
    int result = 0;
    for (uint64_t i = walk->first > base ? (walk->first - base) / step : 0;
         !result && i < FANOUT && base + i * step < walk->end; i++)
        if (node->slots[i])
            result = walk_from(walk, &node->slots[i], height - 1, base + i * step);
    if (is_empty(node)) {
        free(node);
        *slot = NULL;
    }
    return result;
}

int blockmap_walk(struct blockmap *map, uint64_t first, uint64_t end, blockmap_visitor *visit,
                  void *context)
{
    if (!map->root || first >= end || first >= span(map->height))
        return 0;

    int result = walk_from(&(struct walk){first, end, visit, context}, &map->root, map->height, 0);
    if (!map->root)
        map->height = 0;
    return result;
}
