#include "snapshot/query.h"

#include "base/memory.h"
#include "base/process.h"
#include "base/report.h"
#include "base/text.h"
#include "snapshot/attach.h"
#include "snapshot/covered.h"
#include "snapshot/exact.h"
#include "snapshot/gather.h"
#include "snapshot/sockets.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/sysmacros.h>
#include <unistd.h>

struct work {
    struct query *query;
    struct snapshot *snapshot;
    struct filesystems known;
    struct inode_key *keys; /* of the files that were named; later of the processes' channels */
    size_t key_count, file_count;
    struct sockets sockets;
};

static bool query_is_of_everything(const struct query *query)
{
    return !query->path_count && !query->pid_count;
}

static bool fail(struct query *query, const char *object, const char *reason)
{
    snprintf(query->error, sizeof(query->error), "%.400s: %s", object, reason);
    if (!query->quiet)
        report("%s", query->error);
    return false;
}

/* An O_PATH descriptor opens nothing, so closing it flushes nothing and drops no lock. */
static enum bounded_outcome look_up(size_t index, FILE *out, const void *paths)
{
    struct reference reference = reference_new(HOLDER_FD);
    int fd = open(((char *const *)paths)[index], O_PATH | O_CLOEXEC);
    char path[PATH_MAX] = "";

    if (fd < 0 || !reference_examine(&reference, fd, "") ||
        readlink(text_label("/proc/self/fd/%d", fd).text, path, sizeof(path) - 1) < 0)
        reference.holder.fd = -errno;
    else if (!reference.examined)
        reference.mode = S_IFDIR; /* all that can be reached of another user's FUSE mount */
    reference.deleted = reference.nlink == 0;
    reference_write(out, &reference, path, "");
    if (fd >= 0)
        close(fd);
    return BOUNDED_DONE;
}

/* A filesystem is listed once, under the first of its mounts that can be measured. */
static void add_filesystem(struct work *work, struct known_mount *mount, bool named)
{
    struct snapshot *snapshot = work->snapshot;
    dev_t device = filesystems_resolve(&work->known, mount);
    struct snapshot_filesystem *listed = snapshot_find_filesystem(snapshot, device);

    if (listed && (listed->size_bytes != NUMBER_UNKNOWN || !filesystems_measure(mount)))
        return;
    if (listed)
        FREE_ALL(listed->point, listed->type);
    else
        listed = APPEND(snapshot->filesystems, snapshot->filesystem_count);
    filesystems_measure(mount);
    *listed = (struct snapshot_filesystem){
        .device = device,
        .point = must(strdup(mount->point)),
        .type =
            must_format("%s%s", mount->type, mount->seen_by ? ", in another mount namespace" : ""),
        .named = named,
        .size_bytes = mount->size_bytes,
        .used_bytes = mount->used_bytes};
}

static bool add_path(struct work *work, const char *path, const struct reference *found)
{
    if (!found || found->holder.fd < 0)
        return fail(work->query, path,
                    found ? strerror(-found->holder.fd)
                          : "a filesystem on the way there does not answer");

    struct known_mount *mount = filesystems_find_mount(&work->known, found);
    dev_t filesystem = mount ? filesystems_resolve(&work->known, mount) : 0;
    if (S_ISDIR(found->mode) && !mount)
        return fail(work->query, path, "its filesystem is not in the mount table");
    if (S_ISDIR(found->mode))
        add_filesystem(work, mount, true);
    for (size_t i = 0; i < work->key_count; i++)
        if (inode_key_compare(work->keys[i], found->holder.inode) == 0)
            return true;
    *APPEND(work->keys, work->key_count) = found->holder.inode;
    gather_add(work->snapshot, found);
    work->snapshot->inodes[work->file_count].filesystem = found->nlink ? 0 : filesystem;
    work->snapshot->inodes[work->file_count++].named = true;
    return true;
}

static bool add_paths(struct work *work)
{
    const struct query *query = work->query;
    struct bounded_result *results =
        bounded_run(query->path_count, look_up, query->paths, 3 * BOUNDED_PATIENCE_MS);
    bool found = true;

    for (size_t i = 0; i < query->path_count && found; i++)
        found = add_path(work, query->paths[i], results[i].done ? (void *)results[i].bytes : NULL);
    bounded_free(results, query->path_count);
    for (size_t i = 0; i < work->known.our_count && query_is_of_everything(query); i++)
        if (work->known.mounts[i].local)
            add_filesystem(work, &work->known.mounts[i], false);
    return found;
}

static bool check_process(struct query *query, pid_t pid)
{
    struct label name = text_label("process %d", pid);
    pid_t leader = (pid_t)process_status_number(pid, "\nTgid:", 10, 0);

    if (leader != pid)
        return fail(query, name.text,
                    leader ? text_label("it is a thread of process %d", leader).text
                           : "there is no such process");
    return true;
}

/* A first look, at those processes alone, says which pipes, sockets and terminals to look for. */
static bool add_channels(struct work *work)
{
    struct query *query = work->query;
    bool readable = true;

    for (size_t i = 0; i < query->pid_count && readable; i++) {
        if (!check_process(query, query->pids[i]))
            return false;

        struct proc_walk walk = proc_walk(
            work->snapshot,
            &(struct proc_scope){.pids = &query->pids[i], .pid_count = 1, .only_pids = true});
        for (size_t j = 0; j < walk.count; j++) {
            struct inode_key key = walk.references[j]->holder.inode;

            if (gather_is_channel(walk.references[j]))
                *APPEND(work->keys, work->key_count) = key;
            if (!S_ISSOCK(walk.references[j]->mode))
                continue;
            if (!work->sockets.items)
                work->sockets = sockets_read();

            const struct socket_info *socket = sockets_find(&work->sockets, key.ino);
            if (socket && socket->peer)
                *APPEND(work->keys, work->key_count) = (struct inode_key){key.device, socket->peer};
        }
        proc_walk_free(&walk);
        if (work->snapshot->unreadable)
            readable = fail(query, text_label("process %d", query->pids[i]).text,
                            geteuid() ? "only root may look into it"
                                      : "the system lets not even root look into it");
    }
    return readable;
}

static bool takes_space(const struct snapshot_inode *inode)
{
    return S_ISREG(inode->type) || S_ISDIR(inode->type) || S_ISLNK(inode->type);
}

static bool is_asked_for(const struct work *work, const struct snapshot_inode *inode)
{
    const struct query *query = work->query;

    if (inode->named)
        return true;
    for (size_t i = 0; i < inode->holder_count; i++)
        for (size_t j = 0; j < query->pid_count; j++)
            if (inode->holders[i].process.pid == query->pids[j] &&
                inode->holders[i].kind == HOLDER_FD)
                return true;
    return inode->holder_count && ((inode->nlink == 0 && takes_space(inode) &&
                                    snapshot_find_filesystem(work->snapshot, inode->filesystem)) ||
                                   (work->key_count && !S_ISDIR(inode->type) &&
                                    bsearch(&inode->key, work->keys, work->key_count,
                                            sizeof(inode->key), inode_key_order)));
}

/* A disk may be mounted only in a container, or have been unmounted lazily. */
static void add_unlisted_filesystem(struct work *work, struct snapshot_inode *inode)
{
    struct snapshot *snapshot = work->snapshot;
    dev_t device = inode->filesystem ?: inode->key.device;

    if (inode->nlink || !takes_space(inode) ||
        snapshot_find_filesystem(snapshot, inode->filesystem))
        return;
    for (size_t i = work->known.our_count; i < work->known.count; i++)
        if (work->known.mounts[i].device == device && work->known.mounts[i].local)
            add_filesystem(work, &work->known.mounts[i], false);
    if (inode->filesystem || device == DEVICE_MADE_UP || major(device) == 0)
        return;
    inode->filesystem = device;
    if (!snapshot_find_filesystem(snapshot, device))
        *APPEND(snapshot->filesystems, snapshot->filesystem_count) = (struct snapshot_filesystem){
            .device = device,
            .point = must_format("device %u:%u", major(device), minor(device)),
            .type = must(strdup("not mounted")),
            .size_bytes = NUMBER_UNKNOWN,
            .used_bytes = NUMBER_UNKNOWN};
}

static void look(struct work *work)
{
    struct snapshot *snapshot = work->snapshot;

    if (work->keys)
        qsort(work->keys, work->key_count, sizeof(*work->keys), inode_key_order);

    struct proc_scope scope = {.deleted = snapshot->filesystem_count,
                               .keys = work->keys,
                               .key_count = work->key_count,
                               .mapped_keys = work->file_count,
                               .pids = work->query->pids,
                               .pid_count = work->query->pid_count};
    struct proc_walk walk = proc_walk(snapshot, &scope);
    pid_t self = getpid();
    for (size_t i = 0; i < walk.count; i++)
        if (walk.references[i]->holder.process.pid == self)
            walk.references[i] = NULL;
    gather_inodes(snapshot, &walk, &work->known);
    proc_walk_free(&walk);
    for (size_t i = 0; i < snapshot->inode_count; i++) {
        struct snapshot_inode *inode = &snapshot->inodes[i];

        sockets_describe(&work->sockets, inode);
        /* A directory stands for its filesystem, and is listed itself only if it is locked. */
        inode->named &= !S_ISDIR(inode->type) || inode->lock_count;
        if (query_is_of_everything(work->query))
            add_unlisted_filesystem(work, inode);
        if (!is_asked_for(work, inode))
            snapshot_inode_clear(inode);
    }
    snapshot_drop_cleared(snapshot);
}

static void add_up(struct snapshot *snapshot)
{
    size_t last_id = 0;

    for (size_t i = 0; i < snapshot->inode_count; i++) {
        struct snapshot_inode *inode = &snapshot->inodes[i];
        struct snapshot_filesystem *filesystem =
            inode->nlink ? NULL : snapshot_find_filesystem(snapshot, inode->filesystem);

        attach_number_descriptions(inode, &last_id);
        if (!filesystem)
            continue;
        filesystem->nameless_inodes++;
        filesystem->unsized_inodes += inode->bytes == NUMBER_UNKNOWN;
        filesystem->orphan_bytes += inode->bytes == NUMBER_UNKNOWN ? 0 : inode->bytes;
    }
    snapshot->size_bytes = snapshot->used_bytes = NUMBER_UNKNOWN;
    for (size_t i = 0; i < snapshot->filesystem_count; i++) {
        const struct snapshot_filesystem *filesystem = &snapshot->filesystems[i];

        snapshot->nameless_inodes += filesystem->nameless_inodes;
        snapshot->orphan_bytes += filesystem->orphan_bytes;
        if (filesystem->size_bytes == NUMBER_UNKNOWN)
            continue;
        snapshot->size_bytes = MAX(0, snapshot->size_bytes) + filesystem->size_bytes;
        snapshot->used_bytes = MAX(0, snapshot->used_bytes) + filesystem->used_bytes;
    }
}

bool query_take(struct snapshot *snapshot, struct query *query)
{
    struct work work = {.query = query, .snapshot = snapshot, .known = filesystems_read()};

    snapshot_start_over(snapshot);

    bool taken = add_paths(&work) && add_channels(&work);
    if (taken) {
        look(&work);
        exact_ask(snapshot, &work.known);
        add_up(snapshot);
    }
    for (size_t i = 0; i < snapshot->filesystem_count && taken && query->covered; i++)
        covered_find(&snapshot->filesystems[i], &work.known);
    if (snapshot->filesystem_count == 1) {
        free(snapshot->mountpoint);
        snapshot->mountpoint = must(strdup(snapshot->filesystems->point));
    }
    filesystems_free(&work.known);
    FREE_ALL(work.keys, work.sockets.items);
    return taken;
}
