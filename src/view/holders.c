#include "view/holders.h"

#include "base/json.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/text.h"
#include "view/proc.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define ATTEMPTS 3

/* One inode's references, which are adjacent. */
struct run {
    struct reference *items;
    size_t count;
};

static int by_description(const void *one, const void *other)
{
    const struct reference *a = one;
    const struct reference *b = other;

    return a->description != b->description ? ORDER(a->description, b->description)
                                            : proc_compare_references(a, b);
}

static int by_first(const void *one, const void *other)
{
    return proc_compare_references(((const struct run *)one)->items,
                                   ((const struct run *)other)->items);
}

json_t *holders_describe(const struct reference *reference)
{
    static const char *const kinds[] = {[REFERENCE_FD] = "fd",
                                        [REFERENCE_MAP] = "map",
                                        [REFERENCE_EXE] = "exe",
                                        [REFERENCE_CWD] = "cwd"};
    json_t *holder = must(json_pack("{si}", "pid", reference->pid));

    json_set_text(holder, "comm", reference->comm);
    json_set_text(holder, "kind", kinds[reference->kind]);
    if (reference->kind != REFERENCE_FD) {
        json_object_set_new(holder, "fd", json_null());
        return holder;
    }
    json_set_number(holder, "fd", reference->fd);
    json_set_text(holder, "flags", text_open_flags(reference->flags).text);
    json_set_number(holder, "offset", reference->offset);
    json_object_set_new(holder, "cloexec", json_boolean(reference->flags & O_CLOEXEC));
    return holder;
}

/* Adds the descriptors, and returns how many handles they can account for at most. */
static int64_t add_descriptors(json_t *holders, struct run all, int64_t *last_description)
{
    struct run *groups = must(calloc(all.count + 1, sizeof(*groups)));
    size_t count = 0;
    int64_t handles = 0;
    bool known = all.count == 1 || all.items->description;

    qsort(all.items, all.count, sizeof(*all.items), by_description);
    for (size_t i = 0; i < all.count; i++) {
        if (i == 0 || !known || all.items[i].description != all.items[i - 1].description)
            groups[count++].items = &all.items[i];
        groups[count - 1].count++;
    }
    /* The kernel's order is secret and arbitrary; a reader wants the same one each time. */
    qsort(groups, count, sizeof(*groups), by_first);
    for (const struct run *group = groups; group < groups + count; group++) {
        handles += !(group->items->flags & O_PATH);
        *last_description += known;
        for (size_t i = 0; i < group->count; i++) {
            json_t *holder = holders_describe(&group->items[i]);

            json_object_set_new(holder, "description",
                                known ? json_integer(*last_description) : json_null());
            json_array_append_new(holders, holder);
        }
    }
    free(groups);
    return handles;
}

/*
 * /proc does not say which description a mapping keeps, so each region is allowed one of its own.
 * A handle that is still left over certainly has a holder that we cannot see.
 */
static void add_to_inode(json_t *inode, struct run run, int64_t *last_description)
{
    json_t *holders = must(json_array());
    struct run descriptors = {run.items, 0};

    while (descriptors.count < run.count && run.items[descriptors.count].kind == REFERENCE_FD)
        descriptors.count++;

    int64_t unseen = json_get_number(inode, "opens");
    if (descriptors.count)
        unseen -= add_descriptors(holders, descriptors, last_description);
    for (size_t i = descriptors.count; i < run.count; i++) {
        unseen -= run.items[i].regions;
        if (i == 0 || proc_compare_references(&run.items[i - 1], &run.items[i]) != 0)
            json_array_append_new(holders, holders_describe(&run.items[i]));
    }
    json_object_set_new(inode, "holders", holders);
    json_set_number(inode, "unseen_handles", unseen > 0 ? unseen : 0);
}

/* What this process inherited is left out, unless nothing else explains the inode. */
static void explain_inode(json_t *inode, struct run run, int64_t *last_description)
{
    struct run others = {must(calloc(run.count + 1, sizeof(*run.items))), 0};
    pid_t self = getpid();

    for (size_t i = 0; i < run.count; i++)
        if (run.items[i].pid != self)
            others.items[others.count++] = run.items[i];
    add_to_inode(inode, others, last_description);
    if (others.count < run.count && (!others.count || json_get_number(inode, "unseen_handles")))
        add_to_inode(inode, run, last_description);
    free(others.items);
}

static struct run run_of(const struct references *sorted, uint64_t ino)
{
    size_t low = 0;
    size_t high = sorted->count;

    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (sorted->items[middle].ino < ino)
            low = middle + 1;
        else
            high = middle;
    }
    while (high < sorted->count && sorted->items[high].ino == ino)
        high++;
    return high > low ? (struct run){&sorted->items[low], high - low} : (struct run){NULL, 0};
}

struct rank {
    json_t *inode;
    int64_t weight;
    int64_t ino;
};

static int by_rank(const void *one, const void *other)
{
    const struct rank *a = one;
    const struct rank *b = other;

    return a->weight != b->weight ? ORDER(b->weight, a->weight) : ORDER(a->ino, b->ino);
}

static void sort_inodes(json_t *inodes)
{
    size_t count = json_array_size(inodes);
    struct rank *ranks = must(calloc(count + 1, sizeof(*ranks)));

    for (size_t i = 0; i < count; i++) {
        json_t *inode = json_incref(json_array_get(inodes, i));
        bool named = json_get_number(inode, "nlink") > 0;

        ranks[i] = (struct rank){inode, named ? -1 : json_get_number(inode, "bytes"),
                                 json_get_number(inode, "ino")};
    }
    qsort(ranks, count, sizeof(*ranks), by_rank);
    for (size_t i = 0; i < count; i++)
        json_array_set_new(inodes, i, ranks[i].inode);
    free(ranks);
}

json_t *holders_skipped(const struct references *found)
{
    json_t *skipped = must(json_array());

    for (size_t i = 0; i < found->skipped_count; i++) {
        json_t *process = must(json_pack("{si}", "pid", found->skipped[i].pid));

        json_set_text(process, "comm", found->skipped[i].comm);
        json_array_append_new(skipped, process);
    }
    return skipped;
}

void holders_add(json_t *status, const struct mount *mount)
{
    json_t *inodes = json_object_get(status, "inodes");
    int64_t last_description = 0;
    json_t *inode;
    size_t i;

    json_object_set_new(status, "skipped", json_array());
    if (json_array_size(inodes) == 0)
        return;

    struct references found = proc_find_references(mount->device);
    json_object_set_new(status, "skipped", holders_skipped(&found));
    sort_inodes(inodes);
    json_array_foreach(inodes, i, inode)
        explain_inode(inode, run_of(&found, json_get_number(inode, "ino")), &last_description);
    proc_free_references(&found);
}

static bool all_are_seen(const json_t *status)
{
    const json_t *inode;
    size_t i;

    json_array_foreach(json_object_get(status, "inodes"), i, inode)
        if (json_get_number(inode, "unseen_handles") > 0)
            return false;
    return true;
}

static json_t *ask(struct connection *connection, size_t limit)
{
    return connection_try(connection, "status",
                          must(json_pack("{sI}", "limit", (json_int_t)limit)));
}

/* A holder that lets go between the daemon's answer and our look would seem to be hiding. */
json_t *holders_status(struct connection *connection, size_t limit)
{
    for (int attempt = 1;; attempt++) {
        json_t *status = ask(connection, limit);

        if (!status)
            return NULL;
        holders_add(status, &connection->mount);

        bool skipped = json_array_size(json_object_get(status, "skipped")) > 0;
        json_t *after = skipped || all_are_seen(status) ? NULL : ask(connection, 0);
        bool changed = after && json_get_number(after, "seq") != json_get_number(status, "seq");
        json_decref(after);
        if (!changed || attempt == ATTEMPTS)
            return status;
        json_decref(status);
    }
}
