#include "snapshot/tables.h"

#include "base/memory.h"
#include "base/text.h"
#include "snapshot/attach.h"
#include "snapshot/gather.h"
#include "snapshot/sockets.h"

#include <fcntl.h>
#include <fts.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* By a descriptor, which gives the path in the form that /proc has for every holder. */
static bool write_file(FILE *out, const char *name)
{
    struct reference reference = reference_new(HOLDER_FD);
    int fd = open(name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    char path[PATH_MAX] = "";
    bool found = fd >= 0 && reference_examine(&reference, fd, "") &&
                 readlink(text_label("/proc/self/fd/%d", fd).text, path, sizeof(path) - 1) > 0;

    if (found)
        reference_write(out, &reference, path, "");
    if (fd >= 0)
        close(fd);
    return found;
}

static int by_name(const FTSENT **one, const FTSENT **other)
{
    return strcmp((*one)->fts_name, (*other)->fts_name);
}

/* The folder itself comes first, and one file too many last. */
static enum bounded_outcome list_folder(size_t index, FILE *out, const void *folder)
{
    FTS *tree = fts_open((char *[]){(char *)folder, NULL}, FTS_PHYSICAL | FTS_NOCHDIR, by_name);

    (void)index;
    for (size_t count = 0; tree && count <= TABLES_FILES_MAX + 1;) {
        const FTSENT *entry = fts_read(tree);

        if (!entry)
            break;
        if (entry->fts_info != FTS_DP && entry->fts_info != FTS_DNR)
            count += write_file(out, entry->fts_path);
    }
    if (tree)
        fts_close(tree);
    return BOUNDED_DONE;
}

static void add_named_file(struct snapshot *snapshot, const struct reference *file)
{
    size_t i = 0;

    while (i < snapshot->inode_count &&
           inode_key_compare(snapshot->inodes[i].key, file->holder.inode) != 0)
        i++;
    if (i == snapshot->inode_count)
        gather_add(snapshot, file);
    *APPEND(snapshot->inodes[i].names, snapshot->inodes[i].name_count) = must(strdup(file->path));
    snapshot->inodes[i].named = true;
}

static bool add_folder(struct snapshot *snapshot, const char *folder)
{
    struct bounded_result *result = bounded_run(1, list_folder, folder, 4 * BOUNDED_PATIENCE_MS);
    size_t count = 0;

    for (size_t at = 0; result->done && at < result->size; count++) {
        const struct reference *file = (void *)(result->bytes + at);

        at += file->record_size;
        if (count == 0) {
            free(snapshot->mountpoint);
            snapshot->mountpoint = must(strdup(file->path));
        } else if (count <= TABLES_FILES_MAX) {
            add_named_file(snapshot, file);
        }
    }
    bounded_free(result, 1);
    return count > 0 && count <= TABLES_FILES_MAX + 1;
}

/* The walk also gives whatever else is deleted, such as a library that has been upgraded. */
static bool counts(const struct tables_request *request, const struct snapshot *snapshot,
                   const struct reference *reference)
{
    const struct holder *holder = &reference->holder;
    size_t length = strlen(snapshot->mountpoint);

    if (holder->kind == HOLDER_FD)
        return !request->fd_limit || holder->fd < request->fd_limit;
    for (size_t i = 0; i < request->key_count; i++)
        if (request->keys[i].ino == holder->inode.ino)
            return true;
    return (request->device && holder->inode.device == request->device) ||
           (length && strncmp(reference->path, snapshot->mountpoint, length) == 0);
}

static void add_holders(struct snapshot *snapshot, const struct tables_request *request)
{
    struct filesystems known = filesystems_read();
    struct inode_key *keys = NULL;
    size_t count = 0;

    for (size_t i = 0; i < request->key_count; i++)
        *APPEND(keys, count) = request->keys[i];
    for (size_t i = 0; i < snapshot->inode_count; i++)
        *APPEND(keys, count) = snapshot->inodes[i].key;
    if (keys)
        qsort(keys, count, sizeof(*keys), inode_key_order);

    struct proc_walk walk =
        proc_walk(snapshot, &(struct proc_scope){.device = request->device,
                                                 .deleted = true,
                                                 .keys = keys,
                                                 .key_count = count,
                                                 .mapped_keys = true,
                                                 .pids = request->pids,
                                                 .pid_count = request->pid_count,
                                                 .only_pids = true});
    for (size_t i = 0; i < walk.count; i++)
        if (!counts(request, snapshot, walk.references[i]))
            walk.references[i] = NULL;
    gather_inodes(snapshot, &walk, &known);
    proc_walk_free(&walk);
    filesystems_free(&known);
    free(keys);
}

static void shorten(char *path, const char *folder)
{
    size_t length = strlen(folder);

    if (strcmp(path, folder) == 0)
        memcpy(path, ".", sizeof("."));
    else if (strncmp(path, folder, length) == 0 && path[length] == '/')
        memmove(path, path + length + 1, strlen(path + length));
}

void tables_shorten_paths(struct snapshot *snapshot, const char *folder)
{
    for (size_t i = 0; i < snapshot->inode_count && *folder; i++) {
        shorten(snapshot->inodes[i].path, folder);
        for (size_t j = 0; j < snapshot->inodes[i].name_count; j++)
            shorten(snapshot->inodes[i].names[j], folder);
    }
}

bool tables_take(struct snapshot *snapshot, const struct tables_request *request)
{
    struct sockets sockets = {0};
    size_t last_id = 0;

    snapshot_start_over(snapshot);

    bool whole = !request->folder || add_folder(snapshot, request->folder);
    add_holders(snapshot, request);
    for (size_t i = 0; i < snapshot->inode_count; i++) {
        sockets_describe(&sockets, &snapshot->inodes[i]);
        attach_number_descriptions(&snapshot->inodes[i], &last_id);
    }
    free(sockets.items);
    tables_shorten_paths(snapshot, snapshot->mountpoint);
    return whole;
}
