#include "snapshot/snapshot.h"

#include "base/memory.h"
#include "base/number.h"

#include <stdlib.h>

void snapshot_clear(struct snapshot *snapshot)
{
    for (size_t i = 0; i < snapshot->inode_count; i++) {
        struct snapshot_inode *inode = &snapshot->inodes[i];

        for (size_t j = 0; j < inode->hidden_count; j++)
            FREE_ALL(inode->hidden[j].path, inode->hidden[j].old_path);
        FREE_ALL(inode->path, inode->hidden, inode->handles, inode->locks, inode->waiters,
                 inode->holders);
    }
    for (size_t i = 0; i < snapshot->problem_count; i++)
        free(snapshot->problems[i]);
    FREE_ALL(snapshot->mountpoint, snapshot->image, snapshot->store_error, snapshot->problems,
             snapshot->inodes, snapshot->by_key, snapshot->holders, snapshot->skipped);
    *snapshot = (struct snapshot){0};
}

int inode_key_compare(struct inode_key a, struct inode_key b)
{
    return ORDER(a.device, b.device) ?: ORDER(a.ino, b.ino);
}

static int by_nameless_bytes(const void *one, const void *other)
{
    const struct snapshot_inode *a = one, *b = other;

    return ORDER(b->nlink ? -1 : b->bytes, a->nlink ? -1 : a->bytes)
               ?: inode_key_compare(a->key, b->key);
}

static int by_key(const void *one, const void *other)
{
    return inode_key_compare((*(struct snapshot_inode *const *)one)->key,
                             (*(struct snapshot_inode *const *)other)->key);
}

void snapshot_sort(struct snapshot *snapshot)
{
    if (*snapshot->mountpoint)
        qsort(snapshot->inodes, snapshot->inode_count, sizeof(*snapshot->inodes),
              by_nameless_bytes);
    snapshot->by_key = must_array(snapshot->inode_count, sizeof(void *));
    for (size_t i = 0; i < snapshot->inode_count; i++)
        snapshot->by_key[i] = &snapshot->inodes[i];
    qsort(snapshot->by_key, snapshot->inode_count, sizeof(void *), by_key);
}

struct snapshot_inode *snapshot_find(const struct snapshot *snapshot, struct inode_key key)
{
    const struct snapshot_inode *wanted = &(struct snapshot_inode){.key = key};
    struct snapshot_inode **found = NULL;

    if (snapshot->inode_count)
        found = bsearch(&wanted, snapshot->by_key, snapshot->inode_count, sizeof(void *), by_key);
    return found ? *found : NULL;
}

int holder_compare(const void *one, const void *other)
{
    const struct holder *a = one, *b = other;
    int order = inode_key_compare(a->inode, b->inode) ?: ORDER(a->kind, b->kind);

    return order ?: ORDER(a->process.pid, b->process.pid) ?: ORDER(a->fd, b->fd);
}

bool holder_shares(const struct holder *one, const struct holder *other)
{
    return one->description.id != DESCRIPTION_UNKNOWN &&
           one->description.id == other->description.id;
}

const char *holder_kind_name(enum holder_kind kind)
{
    static const char *const names[] = {
        [HOLDER_FD] = "fd", [HOLDER_MAP] = "map", [HOLDER_EXE] = "exe", [HOLDER_CWD] = "cwd"};

    return names[kind];
}
