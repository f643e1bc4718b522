#include "tracer/descriptors.h"

#include "base/memory.h"

#include <string.h>

struct descriptor_table *table_new(void)
{
    struct descriptor_table *table = must(calloc(1, sizeof(*table)));

    table->references = 1;
    return table;
}

struct descriptor_table *table_copy(const struct descriptor_table *table)
{
    struct descriptor_table *copy = table_new();

    FOR_EACH_DESCRIPTOR(each, table)
        *APPEND(copy->slots, copy->count) =
            (struct descriptor){.fd = each->fd,
                                .description = description_hold(each->description),
                                .cloexec = each->cloexec,
                                .inherited = true,
                                .deliberate = each->deliberate,
                                .crossed_exec = each->crossed_exec,
                                .made = origin_hold(each->made)};
    return copy;
}

void descriptor_drop(struct traced_files *files, struct descriptor *taken)
{
    description_drop(files, taken->description);
    origin_drop(taken->made);
    origin_drop(taken->closed);
    *taken = (struct descriptor){.fd = taken->fd};
}

void table_drop(struct traced_files *files, struct descriptor_table *table)
{
    if (!table || --table->references)
        return;
    for (size_t i = 0; i < table->count; i++) {
        if (table->slots[i].description)
            locks_remove(table->slots[i].description->file, table, lock_span_whole(LOCK_FCNTL));
        descriptor_drop(files, &table->slots[i]);
    }
    FREE_ALL(table->slots, table);
}

/* Of the first slot that is not below the number. */
static size_t position_of(const struct descriptor_table *table, int fd)
{
    size_t low = 0;

    for (size_t high = table->count; low < high;) {
        size_t middle = (low + high) / 2;

        if (table->slots[middle].fd < fd)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct descriptor *table_slot(const struct descriptor_table *table, int fd)
{
    size_t at = position_of(table, fd);

    return at < table->count && table->slots[at].fd == fd ? &table->slots[at] : NULL;
}

struct descriptor *table_find(const struct descriptor_table *table, int fd)
{
    struct descriptor *slot = table_slot(table, fd);

    return slot && slot->description ? slot : NULL;
}

struct descriptor *table_install(struct traced_files *files, struct descriptor_table *table, int fd,
                                 struct traced_description *description, struct origin *made)
{
    size_t at = position_of(table, fd);

    if (!table_slot(table, fd)) {
        (void)APPEND(table->slots, table->count);
        memmove(table->slots + at + 1, table->slots + at,
                (table->count - at - 1) * sizeof(*table->slots));
        table->slots[at] = (struct descriptor){0};
    }

    struct descriptor *slot = &table->slots[at];
    struct origin *closed = origin_hold(slot->closed);
    descriptor_drop(files, slot);
    *slot = (struct descriptor){fd, description, .made = origin_hold(made), .closed = closed};
    return slot;
}

struct descriptor table_take(struct descriptor *slot, struct origin *closed)
{
    struct descriptor taken = *slot;

    *slot = (struct descriptor){.fd = taken.fd, .closed = origin_hold(closed)};
    return taken;
}
