#include "snapshot/descriptions.h"

#include "base/bounded.h"
#include "base/memory.h"

#include <linux/kcmp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The descriptors of one inode, when there are several. */
struct span {
    struct holder *items;
    size_t count;
};

/* 0 for one description; 1 or 2, by an order that the kernel keeps to; -1 if it will not say. */
static int compare_in_kernel(const struct holder *a, const struct holder *b)
{
    bounded_progress();
    return (int)syscall(SYS_kcmp, holder_task(a), holder_task(b), KCMP_FILE, a->fd, b->fd);
}

static int by_description(const void *one, const void *other)
{
    int order = compare_in_kernel(one, other);

    return order == 1 ? -1 : order == 2 ? 1 : holder_compare(one, other);
}

/* Each takes the id of the first that shares its description: the kernel's order is arbitrary. */
static enum bounded_outcome share_ids(size_t index, FILE *out, const void *spans)
{
    struct span span = ((const struct span *)spans)[index];

    qsort(span.items, span.count, sizeof(*span.items), by_description);
    for (size_t i = 1; i < span.count; i++) {
        int order = compare_in_kernel(&span.items[i - 1], &span.items[i]);

        if (order < 0)
            return BOUNDED_SKIPPED;
        if (order == 0)
            span.items[i].description.id = span.items[i - 1].description.id;
    }
    fwrite(span.items, sizeof(*span.items), span.count, out);
    return BOUNDED_DONE;
}

static void find_descriptions(struct holder *holders, size_t holder_count)
{
    struct span *spans = must_array(holder_count, sizeof(*spans));
    size_t count = 0;

    for (size_t start = 0, end = 0; start < holder_count; start = end += end == start) {
        for (; end < holder_count && holders[end].kind == HOLDER_FD &&
               inode_key_compare(holders[end].inode, holders[start].inode) == 0;
             end++)
            holders[end].description.id = end + 1;
        if (end - start > 1)
            spans[count++] = (struct span){&holders[start], end - start};
    }

    struct bounded_result *results = bounded_run(count, share_ids, spans, BOUNDED_PATIENCE_MS);
    for (size_t i = 0; i < count; i++) {
        if (results[i].done)
            memcpy(spans[i].items, results[i].bytes, results[i].size);
        for (size_t j = 0; j < spans[i].count && !results[i].done; j++)
            spans[i].items[j].description.id = DESCRIPTION_UNKNOWN;
        qsort(spans[i].items, spans[i].count, sizeof(*holders), holder_compare);
    }
    bounded_free(results, count);
    free(spans);
}

/* Sorts them, and makes one holder of a process's regions of one file. Returns how many are left.
 */
static size_t merge_regions(struct holder *holders, size_t count)
{
    size_t kept = 0;

    qsort(holders, count, sizeof(*holders), holder_compare);
    for (size_t i = 0; i < count; i++) {
        if (kept && holder_compare(&holders[kept - 1], &holders[i]) == 0)
            holders[kept - 1].regions += holders[i].regions;
        else
            holders[kept++] = holders[i];
    }
    return kept;
}

size_t descriptions_find(struct holder *holders, size_t count)
{
    count = merge_regions(holders, count);
    find_descriptions(holders, count);
    return count;
}
