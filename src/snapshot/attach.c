#include "snapshot/attach.h"

#include "base/memory.h"
#include "base/number.h"
#include "snapshot/descriptions.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

struct named {
    char *path; /* from the root of all mounts */
    bool deleted;
    struct inode_key key;
};

static int by_path(const void *one, const void *other)
{
    const struct named *a = one, *b = other;

    return strcmp(a->path, b->path) ?: ORDER(a->deleted, b->deleted);
}

static int by_path_and_number(const void *one, const void *other)
{
    return by_path(one, other)
               ?: ORDER(((const struct named *)one)->key.ino,
                        ((const struct named *)other)->key.ino);
}

static struct named *list_paths(const struct snapshot *snapshot, size_t *count)
{
    struct named *names = NULL;

    for (size_t i = 0; i < snapshot->inode_count; i++) {
        const struct snapshot_inode *inode = &snapshot->inodes[i];

        for (size_t j = 0; j <= inode->name_count; j++) {
            const char *path = j ? inode->names[j - 1] : inode->path;

            *APPEND(names, *count) =
                (struct named){*path == '/' ? must(strdup(path))
                                            : must_format("%s/%s", snapshot->mountpoint, path),
                               inode->nlink == 0, inode->key};
        }
    }
    if (names)
        qsort(names, *count, sizeof(*names), by_path_and_number);
    return names;
}

/* A mapping has a number too, though perhaps with a device that stat() would not give. */
void attach_match_paths(const struct snapshot *snapshot, const struct proc_walk *walk)
{
    struct named *names = NULL;
    size_t count = 0;

    for (size_t i = 0; i < walk->count && snapshot->inode_count; i++) {
        struct reference *reference = walk->references[i];

        if (!reference || reference->examined || snapshot_find(snapshot, reference->holder.inode))
            continue;
        names = names ?: list_paths(snapshot, &count);

        struct named wanted = {reference->path, reference->deleted, reference->holder.inode};
        const struct named *found = bsearch(&wanted, names, count, sizeof(*names),
                                            wanted.key.ino ? by_path_and_number : by_path);
        if (found)
            reference->holder.inode = found->key;
    }
    for (size_t i = 0; i < count; i++)
        free(names[i].path);
    free(names);
}

static int by_description(const void *one, const void *other)
{
    const struct holder *a = one, *b = other;

    return ORDER(a->kind, b->kind) ?: ORDER(a->description.id, b->description.id) ?: holder_compare(a, b);
}

/*
 * /proc does not say which description a mapping keeps, so each region is allowed one of its own.
 * A handle that is still left over certainly has a holder that we cannot see.
 */
static void set_holders(struct snapshot_inode *inode, const struct holder *all, size_t count,
                        pid_t except)
{
    int64_t unseen = inode->opens;

    inode->holders = must(reallocarray(inode->holders, count, sizeof(*all)));
    inode->holder_count = 0;
    for (size_t i = 0; i < count; i++)
        if (all[i].process.pid != except)
            inode->holders[inode->holder_count++] = all[i];
    qsort(inode->holders, inode->holder_count, sizeof(*all), by_description);
    for (size_t i = 0; i < inode->holder_count; i++) {
        const struct holder *holder = &inode->holders[i];

        if (holder->kind != HOLDER_FD)
            unseen -= holder->kind == HOLDER_IO_URING || holder->kind == HOLDER_LOOP
                          ? 1
                          : holder->regions;
        else if (i == 0 || !holder_shares(holder, holder - 1))
            unseen -= !(holder->description.flags & O_PATH);
    }
    inode->unseen_handles = MAX(unseen, 0);
}

/* A lone descriptor shares with nobody. */
void attach_number_descriptions(struct snapshot_inode *inode, size_t *last_id)
{
    bool alone = inode->holder_count < 2 || inode->holders[1].kind != HOLDER_FD;
    size_t previous = DESCRIPTION_UNKNOWN;

    for (size_t i = 0; i < inode->holder_count && inode->holders[i].kind == HOLDER_FD; i++) {
        size_t *id = &inode->holders[i].description.id;

        *last_id += alone || *id != previous;
        previous = *id;
        *id = alone || *id != DESCRIPTION_UNKNOWN ? *last_id : DESCRIPTION_UNKNOWN;
    }
}

void attach_holders(struct snapshot *snapshot, const struct proc_walk *walk, bool of_daemon)
{
    pid_t self = getpid();
    size_t last_id = 0;
    size_t count = 0;

    free(snapshot->holders);
    snapshot->holders = must_array(walk->count, sizeof(*snapshot->holders));
    for (size_t i = 0; i < walk->count; i++)
        if (walk->references[i])
            snapshot->holders[count++] = walk->references[i]->holder;
    snapshot->holder_count = descriptions_find(snapshot->holders, count);
    for (size_t i = 0; i < snapshot->inode_count; i++) {
        snapshot->inodes[i].holder_count = 0;
        snapshot->inodes[i].unseen_handles = snapshot->inodes[i].opens;
    }
    for (size_t start = 0, end = 0; start < snapshot->holder_count; start = end) {
        const struct holder *first = &snapshot->holders[start];
        struct snapshot_inode *inode = snapshot_find(snapshot, first->inode);

        while (end < snapshot->holder_count &&
               inode_key_compare(snapshot->holders[end].inode, first->inode) == 0)
            end++;
        if (inode)
            set_holders(inode, first, end - start, self);
        if (inode && of_daemon && (inode->holder_count == 0 || inode->unseen_handles))
            set_holders(inode, first, end - start, -1);
    }
    for (size_t i = 0; i < snapshot->inode_count; i++)
        attach_number_descriptions(&snapshot->inodes[i], &last_id);
}
