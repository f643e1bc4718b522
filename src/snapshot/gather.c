#include "snapshot/gather.h"

#include "base/memory.h"
#include "base/number.h"
#include "base/text.h"
#include "snapshot/attach.h"
#include "snapshot/locks.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <uthash.h>

#define NAMES_MAX 16

/* By the kernel's list of devices: consoles and serial lines, pseudo-terminals, and USB's. */
static bool is_terminal(const struct reference *reference)
{
    unsigned number = major(reference->special);

    return S_ISCHR(reference->mode) &&
           (number == 4 || number == 5 || (number >= 136 && number <= 143) || number == 166 ||
            number == 188 || number == 204 || number == 229);
}

bool gather_is_channel(const struct reference *reference)
{
    return S_ISFIFO(reference->mode) || S_ISSOCK(reference->mode) || is_terminal(reference);
}

void gather_add(struct snapshot *snapshot, const struct reference *reference)
{
    *APPEND(snapshot->inodes, snapshot->inode_count) = (struct snapshot_inode){
        .key = reference->holder.inode,
        .path = must(strdup(reference->path)),
        .type = reference->mode & S_IFMT,
        .is_pipe = S_ISFIFO(reference->mode) && *reference->path != '/',
        .is_terminal = is_terminal(reference),
        .nlink = reference->examined  ? reference->nlink
                 : reference->deleted ? 0
                                      : NUMBER_UNKNOWN,
        .size = reference->size,
        .bytes = reference->bytes,
    };
}

static struct inode_key made_up_key(const char *path)
{
    unsigned hashes[2];

    HASH_FNV(path, strlen(path), hashes[0]);
    HASH_SAX(path, strlen(path), hashes[1]);
    return (struct inode_key){DEVICE_MADE_UP, (uint64_t)hashes[0] << 32 | hashes[1]};
}

static struct reference *at(const void *item)
{
    return *(struct reference *const *)item;
}

static int by_key(const void *one, const void *other)
{
    return holder_compare(&at(one)->holder, &at(other)->holder);
}

static int compare_times(struct statx_timestamp a, struct statx_timestamp b)
{
    return ORDER(a.tv_sec, b.tv_sec) ?: ORDER(a.tv_nsec, b.tv_nsec);
}

static int by_history(const void *one, const void *other)
{
    const struct reference *a = at(one), *b = at(other);

    return compare_times(a->born, b->born) ?: compare_times(a->changed, b->changed) ?: ORDER(a->size, b->size) ?: ORDER(a->bytes, b->bytes)
           ?: strcmp(text_last_name(a->path), text_last_name(b->path));
}

/* A file that is held both through an overlay and in its upper directory has two keys. */
static void merge_overlay_keys(struct reference **references, size_t count,
                               struct filesystems *known)
{
    struct reference **direct = NULL, **through = NULL;
    size_t direct_count = 0, through_count = 0;

    for (size_t i = 0; i < count; i++) {
        const struct known_mount *mount =
            references[i]->nlink == 0 ? filesystems_find_mount(known, references[i]) : NULL;

        if (mount && *mount->upper)
            *APPEND(through, through_count) = references[i];
        else if (mount)
            *APPEND(direct, direct_count) = references[i];
    }
    if (direct && through) {
        qsort(direct, direct_count, sizeof(void *), by_history);
        for (size_t i = 0; i < through_count; i++) {
            const void *same =
                bsearch(&through[i], direct, direct_count, sizeof(void *), by_history);

            if (same)
                through[i]->holder.inode = at(same)->holder.inode;
        }
    }
    FREE_ALL(direct, through);
}

/* Adds the inodes that the snapshot lacks, for those of the references that were examined, or not.
 */
static void add_missing(struct snapshot *snapshot, const struct proc_walk *walk,
                        struct filesystems *known, bool examined)
{
    struct reference **chosen = NULL;
    size_t count = 0;
    size_t missing = 0;

    for (size_t i = 0; i < walk->count; i++) {
        struct reference *reference = walk->references[i];

        if (!reference || reference->examined != examined ||
            (reference->holder.kind != HOLDER_FD && !examined && !reference->deleted))
            continue;
        /* Every eventfd, epoll set and the like is one inode, and only the path tells them apart.
         */
        if (!reference->holder.inode.ino || !(reference->mode & S_IFMT))
            reference->holder.inode = made_up_key(reference->path);
        *APPEND(chosen, count) = reference;
    }
    if (!chosen)
        return;
    merge_overlay_keys(chosen, count, known);
    qsort(chosen, count, sizeof(void *), by_key);
    for (size_t i = 0; i < count; i++)
        if ((missing == 0 ||
             inode_key_compare(chosen[i]->holder.inode, chosen[missing - 1]->holder.inode) != 0) &&
            !snapshot_find(snapshot, chosen[i]->holder.inode))
            chosen[missing++] = chosen[i];
    for (size_t i = 0; i < missing; i++) {
        struct known_mount *mount = filesystems_find_mount(known, chosen[i]);

        gather_add(snapshot, chosen[i]);
        if (mount && snapshot->inodes[snapshot->inode_count - 1].nlink == 0)
            snapshot->inodes[snapshot->inode_count - 1].filesystem =
                filesystems_resolve(known, mount);
    }
    free(chosen);
    snapshot_sort(snapshot);
}

static void add_name(struct snapshot_inode *inode, const char *path)
{
    for (size_t i = 0; i < inode->name_count; i++)
        if (strcmp(inode->names[i], path) == 0)
            return;
    if (*path == '/' && inode->name_count < NAMES_MAX &&
        (int64_t)inode->name_count < (S_ISDIR(inode->type) ? inode->nlink > 0 : inode->nlink))
        *APPEND(inode->names, inode->name_count) = must(strdup(path));
}

/* Each description that can be seen is an open. A mapping has one too, perhaps one of those. */
static void count_opens(struct snapshot_inode *inode)
{
    for (size_t i = 0; i < inode->holder_count; i++) {
        const struct holder *holder = &inode->holders[i];

        if (holder->kind == HOLDER_FD)
            inode->opens += !(holder->description.flags & O_PATH) &&
                            (i == 0 || !holder_shares(holder, holder - 1));
        else if (holder->kind != HOLDER_CWD && holder->kind != HOLDER_ROOT && inode->opens == 0)
            inode->opens = 1;
    }
    inode->state = inode->nlink ? STATE_LINKED : inode->opens ? STATE_ORPHAN : STATE_PINNED;
}

void gather_inodes(struct snapshot *snapshot, const struct proc_walk *walk,
                   struct filesystems *known)
{
    snapshot_sort(snapshot);
    for (size_t i = 0; i < snapshot->inode_count; i++)
        add_name(&snapshot->inodes[i], snapshot->inodes[i].path);
    add_missing(snapshot, walk, known, true);
    attach_match_paths(snapshot, walk);
    add_missing(snapshot, walk, known, false);
    for (size_t i = 0; i < walk->count; i++) {
        const struct reference *reference = walk->references[i];
        struct snapshot_inode *inode =
            reference ? snapshot_find(snapshot, reference->holder.inode) : NULL;

        if (inode && !reference->deleted)
            add_name(inode, reference->path);
        if (inode)
            locks_add_held(inode, reference);
    }
    attach_holders(snapshot, walk, false);
    for (size_t i = 0; i < snapshot->inode_count; i++)
        count_opens(&snapshot->inodes[i]);
    locks_complete(snapshot);
}
