#include "snapshot/snapshot.h"

#include "base/memory.h"
#include "base/number.h"
#include "base/text.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

void snapshot_inode_clear(struct snapshot_inode *inode)
{
    for (size_t i = 0; i < inode->hidden_count; i++)
        FREE_ALL(inode->hidden[i].path, inode->hidden[i].old_path);
    for (size_t i = 0; i < inode->name_count; i++)
        free(inode->names[i]);
    FREE_ALL(inode->path, inode->names, inode->address, inode->hidden, inode->handles, inode->locks,
             inode->waiters, inode->holders);
    *inode = (struct snapshot_inode){0};
}

static void filesystem_clear(struct snapshot_filesystem *filesystem)
{
    for (size_t i = 0; i < filesystem->covered_count; i++) {
        for (size_t j = 0; j < COVERED_SHOWN; j++)
            free(filesystem->covered[i].largest[j].path);
        free(filesystem->covered[i].point);
    }
    FREE_ALL(filesystem->point, filesystem->type, filesystem->covered);
}

void snapshot_clear(struct snapshot *snapshot)
{
    for (size_t i = 0; i < snapshot->inode_count; i++)
        snapshot_inode_clear(&snapshot->inodes[i]);
    for (size_t i = 0; i < snapshot->filesystem_count; i++)
        filesystem_clear(&snapshot->filesystems[i]);
    for (size_t i = 0; i < snapshot->problem_count; i++)
        free(snapshot->problems[i]);
    FREE_ALL(snapshot->mountpoint, snapshot->image, snapshot->store_error, snapshot->problems,
             snapshot->inodes, snapshot->by_key, snapshot->holders, snapshot->skipped,
             snapshot->hints, snapshot->filesystems);
    *snapshot = (struct snapshot){0};
}

int inode_key_compare(struct inode_key a, struct inode_key b)
{
    return ORDER(a.device, b.device) ?: ORDER(a.ino, b.ino);
}

int inode_key_order(const void *one, const void *other)
{
    return inode_key_compare(*(const struct inode_key *)one, *(const struct inode_key *)other);
}

static int64_t weight(const struct snapshot_inode *inode)
{
    return inode->nlink ? INT64_MIN : inode->bytes != NUMBER_UNKNOWN ? inode->bytes : inode->size;
}

static int by_nameless_bytes(const void *one, const void *other)
{
    const struct snapshot_inode *a = one, *b = other;

    return ORDER(weight(b), weight(a)) ?: inode_key_compare(a->key, b->key);
}

static int by_key(const void *one, const void *other)
{
    return inode_key_compare((*(struct snapshot_inode *const *)one)->key,
                             (*(struct snapshot_inode *const *)other)->key);
}

void snapshot_sort(struct snapshot *snapshot)
{
    if (snapshot->inode_count && !snapshot->version)
        qsort(snapshot->inodes, snapshot->inode_count, sizeof(*snapshot->inodes),
              by_nameless_bytes);
    free(snapshot->by_key);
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

    return order ?: ORDER(a->process.pid, b->process.pid) ?: ORDER(a->process.tid, b->process.tid) ?: ORDER(a->fd, b->fd);
}

bool holder_shares(const struct holder *one, const struct holder *other)
{
    return one->description.id != DESCRIPTION_UNKNOWN &&
           one->description.id == other->description.id;
}

const char *holder_kind_name(enum holder_kind kind)
{
    static const char *const names[] = {
        [HOLDER_FD] = "fd",       [HOLDER_MAP] = "map",   [HOLDER_EXE] = "exe",
        [HOLDER_CWD] = "cwd",     [HOLDER_ROOT] = "root", [HOLDER_IO_URING] = "io_uring",
        [HOLDER_MOUNT] = "mount", [HOLDER_LOOP] = "loop"};

    return names[kind];
}

bool holder_reads(const struct holder *holder)
{
    return holder->kind == HOLDER_FD && !(holder->description.flags & O_PATH) &&
           (holder->description.flags & O_ACCMODE) != O_WRONLY;
}

bool holder_writes(const struct holder *holder)
{
    return holder->kind == HOLDER_FD && (holder->description.flags & O_ACCMODE) != O_RDONLY;
}

bool holder_keeps_waiting(const struct holder *writer, const struct holder *reader)
{
    return holder_writes(writer) && holder_reads(reader) && reader->waiting == WAITING_TO_READ &&
           (writer->process.pid == reader->process.pid ||
            (writer->process.pid == reader->parent && writer->waiting == WAITING_FOR_CHILD));
}

pid_t holder_task(const struct holder *holder)
{
    return holder->process.tid ?: holder->process.pid;
}

const char *snapshot_type_name(const struct snapshot_inode *inode)
{
    return inode->is_pipe       ? "pipe"
           : inode->is_terminal ? "terminal"
           : inode->type        ? text_file_type(inode->type)
                                : "other";
}

void snapshot_drop_cleared(struct snapshot *snapshot)
{
    size_t kept = 0;

    for (size_t i = 0; i < snapshot->inode_count; i++)
        if (snapshot->inodes[i].path)
            snapshot->inodes[kept++] = snapshot->inodes[i];
    snapshot->inode_count = kept;
    snapshot_sort(snapshot);
}

struct snapshot_filesystem *snapshot_find_filesystem(const struct snapshot *snapshot, dev_t device)
{
    for (size_t i = 0; i < snapshot->filesystem_count; i++)
        if (snapshot->filesystems[i].device == device)
            return &snapshot->filesystems[i];
    return NULL;
}

void snapshot_start_over(struct snapshot *snapshot)
{
    struct snapshot fresh = {.mountpoint = must(strdup("")),
                             .image = must(strdup("")),
                             .store_error = must(strdup("")),
                             .skipped = snapshot->skipped,
                             .skipped_count = snapshot->skipped_count};

    snapshot->skipped = NULL;
    snapshot_clear(snapshot);
    *snapshot = fresh;
}
