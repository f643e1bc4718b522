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
bool gather_is_terminal(mode_t mode, dev_t special)
{
    unsigned number = major(special);

    return S_ISCHR(mode) && (number == 4 || number == 5 || (number >= 136 && number <= 143) ||
                             number == 166 || number == 188 || number == 204 || number == 229);
}

bool gather_is_channel(const struct reference *reference)
{
    return S_ISFIFO(reference->mode) || S_ISSOCK(reference->mode) ||
           gather_is_terminal(reference->mode, reference->special);
}

void gather_add(struct snapshot *snapshot, const struct reference *reference)
{
    *APPEND(snapshot->inodes, snapshot->inode_count) = (struct snapshot_inode){
        .key = reference->holder.inode,
        .path = must(strdup(reference->path)),
        .type = reference->mode & S_IFMT,
        .is_pipe = S_ISFIFO(reference->mode) && *reference->path != '/',
        .is_terminal = gather_is_terminal(reference->mode, reference->special),
        .nlink = reference->examined  ? reference->nlink
                 : reference->deleted ? 0
                                      : NUMBER_UNKNOWN,
        .size = reference->size,
        .bytes = reference->bytes,
    };
}

/* A reference that may need an inode. The rest is known only of a deleted file. */
struct candidate {
    struct reference *reference;
    dev_t filesystem;
    const char *in_overlay; /* the end of its path that the upper directory has too; or NULL */
};

/* How much is known of a reference's file. */
enum knowledge {
    KNOWN_FULLY,
    KNOWN_BY_NUMBER,
    KNOWN_BY_PATH,
};

static enum knowledge knowledge_of(const struct reference *reference)
{
    return reference->examined           ? KNOWN_FULLY
           : reference->holder.inode.ino ? KNOWN_BY_NUMBER
                                         : KNOWN_BY_PATH;
}

static void make_up_key(struct reference *reference)
{
    struct inode_key *key = &reference->holder.inode;
    const char *path = reference->path;
    unsigned hashes[2];

    HASH_FNV(path, strlen(path), hashes[0]);
    HASH_SAX(path, strlen(path), hashes[1]);
    *key = (struct inode_key){DEVICE_MADE_UP, ((uint64_t)hashes[0] << 32 | hashes[1]) + key->ino};
}

static const char *path_inside(const char *path, const char *point)
{
    size_t length = strcmp(point, "/") == 0 ? 0 : strlen(point);

    return *point && strncmp(path, point, length) == 0 && path[length] == '/'
               ? path + length
               : text_last_name(path);
}

static struct candidate make_candidate(struct reference *reference, struct filesystems *known)
{
    bool nameless = reference->examined ? reference->nlink == 0 : reference->deleted;
    struct known_mount *mount = nameless ? filesystems_find_mount(known, reference) : NULL;
    struct candidate candidate = {reference, mount ? filesystems_resolve(known, mount) : 0, NULL};

    if (mount && strcmp(mount->type, "overlay") == 0)
        candidate.in_overlay = path_inside(reference->path, mount->point);
    /*
     * Only the path tells these apart: every eventfd, epoll set and the like is one inode, and
     * /proc/PID/maps gives one device for all subvolumes, each of which numbers its own inodes.
     */
    if (!reference->holder.inode.ino || !(reference->mode & S_IFMT) ||
        (mount && !reference->examined && reference->holder.kind == HOLDER_MAP &&
         strcmp(mount->type, "btrfs") == 0))
        make_up_key(reference);
    return candidate;
}

static struct reference *at(const void *candidate)
{
    return ((const struct candidate *)candidate)->reference;
}

static int by_key(const void *one, const void *other)
{
    return holder_compare(&at(one)->holder, &at(other)->holder);
}

static int compare_times(struct statx_timestamp a, struct statx_timestamp b)
{
    return ORDER(a.tv_sec, b.tv_sec) ?: ORDER(a.tv_nsec, b.tv_nsec);
}

/* Compares from the last byte. With `tail`, a path equals any that it is the end of. */
static int compare_backwards(const char *a, const char *b, bool tail)
{
    size_t i = strlen(a), j = strlen(b);

    for (; i > 0 && j > 0; i--, j--)
        if (a[i - 1] != b[j - 1])
            return ORDER(a[i - 1], b[j - 1]);
    return tail && i == 0 ? 0 : ORDER(i, j);
}

static int by_history(const void *one, const void *other)
{
    const struct candidate *x = one, *y = other;
    const struct reference *a = x->reference, *b = y->reference;

    return ORDER(x->filesystem, y->filesystem) ?: compare_times(a->born, b->born) ?: compare_times(a->changed, b->changed) ?: ORDER(a->size, b->size) ?: ORDER(a->bytes, b->bytes)
           ?: compare_backwards(x->in_overlay ?: a->path, b->path, x->in_overlay);
}

/* A file that is held both through an overlay and in its upper directory has two keys. */
static void merge_overlay_keys(const struct candidate *candidates, size_t count)
{
    struct candidate *direct = NULL;
    size_t direct_count = 0;
    size_t first = 0;

    while (first < count && !candidates[first].in_overlay)
        first++;
    for (size_t i = 0; i < count && first < count; i++)
        if (candidates[i].filesystem && !candidates[i].in_overlay)
            *APPEND(direct, direct_count) = candidates[i];
    if (!direct)
        return;
    qsort(direct, direct_count, sizeof(*direct), by_history);
    for (size_t i = first; i < count; i++) {
        const void *same = candidates[i].in_overlay ? bsearch(&candidates[i], direct, direct_count,
                                                              sizeof(*direct), by_history)
                                                    : NULL;

        if (same)
            candidates[i].reference->holder.inode = at(same)->holder.inode;
    }
    free(direct);
}

/* Adds the inodes that the snapshot lacks, for the references of which that much is known. */
static void add_missing(struct snapshot *snapshot, const struct proc_walk *walk,
                        struct filesystems *known, enum knowledge knowledge)
{
    struct candidate *chosen = NULL;
    size_t count = 0;
    size_t missing = 0;

    if (knowledge != KNOWN_FULLY)
        attach_match_paths(snapshot, walk);
    for (size_t i = 0; i < walk->count; i++) {
        struct reference *reference = walk->references[i];

        if (reference && knowledge_of(reference) == knowledge &&
            (reference->holder.kind == HOLDER_FD || reference->examined || reference->deleted) &&
            !snapshot_find(snapshot, reference->holder.inode))
            *APPEND(chosen, count) = make_candidate(reference, known);
    }
    if (!chosen)
        return;
    if (knowledge == KNOWN_FULLY)
        merge_overlay_keys(chosen, count);
    qsort(chosen, count, sizeof(*chosen), by_key);
    for (size_t i = 0; i < count; i++) {
        struct inode_key key = chosen[i].reference->holder.inode;

        if ((missing == 0 ||
             inode_key_compare(key, chosen[missing - 1].reference->holder.inode) != 0) &&
            !snapshot_find(snapshot, key))
            chosen[missing++] = chosen[i];
    }
    for (size_t i = 0; i < missing; i++) {
        gather_add(snapshot, chosen[i].reference);
        snapshot->inodes[snapshot->inode_count - 1].filesystem = chosen[i].filesystem;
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
    for (enum knowledge knowledge = KNOWN_FULLY; knowledge <= KNOWN_BY_PATH; knowledge++)
        add_missing(snapshot, walk, known, knowledge);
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
