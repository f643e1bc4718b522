#include "snapshot/exact.h"

#include "base/bounded.h"
#include "base/memory.h"
#include "base/text.h"
#include "snapshot/take.h"

#include <stdlib.h>
#include <string.h>

static char *absolute(char *path, const char *point)
{
    char *whole = *path ? must_format("%s/%s", point, path) : must(strdup(""));

    free(path);
    return whole;
}

static void move_inode(struct snapshot_inode *to, struct snapshot_inode *from, const char *point)
{
    bool named = to->named;

    snapshot_inode_clear(to);
    *to = *from;
    *from = (struct snapshot_inode){0};
    to->named = named;
    to->filesystem = to->key.device;
    to->path = absolute(to->path, point);
    for (size_t i = 0; i < to->name_count; i++)
        to->names[i] = absolute(to->names[i], point);
}

/* A daemon's inode replaces ours: it has the locks, every handle, and files that nobody visible
 * holds. */
static void take_from_daemon(struct snapshot *snapshot, const struct known_mount *mount)
{
    struct connection connection = {.fd = -1};
    struct snapshot exact = {0};
    struct mount found;

    if (!mounts_find_id(0, mount->id, &found) ||
        !connection_open_mount(&connection, &found, true) ||
        !snapshot_take(&exact, &connection, SNAPSHOT_ALL))
        snapshot_clear(&exact);
    connection_close(&connection);
    for (size_t i = 0; i < exact.inode_count; i++) {
        struct snapshot_inode *ours = snapshot_find(snapshot, exact.inodes[i].key);

        /* The kernel keeps the locks on a directory. */
        if (ours && S_ISDIR(ours->type) && ours->lock_count)
            snapshot_inode_clear(&exact.inodes[i]);
        else if (ours)
            move_inode(ours, &exact.inodes[i], exact.mountpoint);
    }
    /* New ones come after, as they move the array. */
    for (size_t i = 0; i < exact.inode_count && snapshot_find_filesystem(snapshot, mount->device);
         i++)
        if (exact.inodes[i].path && exact.inodes[i].nlink == 0)
            move_inode(APPEND(snapshot->inodes, snapshot->inode_count), &exact.inodes[i],
                       exact.mountpoint);
    for (size_t i = 0; i < snapshot->inode_count && exact.mountpoint; i++)
        if (snapshot->inodes[i].key.device == DEVICE_MADE_UP &&
            snapshot->inodes[i].filesystem == mount->device)
            snapshot_inode_clear(&snapshot->inodes[i]);
    snapshot_clear(&exact);
    snapshot_drop_cleared(snapshot);
}

static bool has_inode_on(const struct snapshot *snapshot, dev_t device)
{
    for (size_t i = 0; i < snapshot->inode_count; i++)
        if (snapshot->inodes[i].key.device == device)
            return true;
    return false;
}

static enum bounded_outcome ask_size(size_t index, FILE *out, const void *inodes)
{
    const struct snapshot_inode *inode = ((struct snapshot_inode *const *)inodes)[index];
    const struct holder *holder = inode->holders;
    struct stat info;

    if (holder->kind == HOLDER_FD &&
        stat(text_label("/proc/%d/fd/%d", holder_task(holder), holder->fd).text, &info) == 0 &&
        info.st_ino == inode->key.ino)
        fwrite(&info, sizeof(info), 1, out);
    return BOUNDED_DONE;
}

/* After a write the cache keeps the old number of blocks, until somebody asks. */
static void ask_sizes(struct snapshot *snapshot, dev_t device, bool answers)
{
    struct snapshot_inode **inodes = NULL;
    size_t count = 0;

    for (size_t i = 0; i < snapshot->inode_count; i++)
        if (snapshot->inodes[i].key.device == device && snapshot->inodes[i].holder_count &&
            S_ISREG(snapshot->inodes[i].type))
            *APPEND(inodes, count) = &snapshot->inodes[i];

    struct bounded_result *results =
        bounded_run(answers ? count : 0, ask_size, inodes, BOUNDED_PATIENCE_MS);
    for (size_t i = 0; i < count; i++) {
        const struct stat *info =
            answers && results[i].done && results[i].size ? (void *)results[i].bytes : NULL;

        inodes[i]->bytes = info ? info->st_blocks * S_BLKSIZE : NUMBER_UNKNOWN;
        inodes[i]->size = info ? info->st_size : inodes[i]->size;
    }
    bounded_free(results, answers ? count : 0);
    free(inodes);
}

void exact_ask(struct snapshot *snapshot, struct filesystems *known)
{
    for (size_t i = 0; i < known->our_count; i++) {
        struct known_mount *mount = &known->mounts[i];

        if (strncmp(mount->type, "fuse", strlen("fuse")) != 0 ||
            !(snapshot_find_filesystem(snapshot, mount->device) ||
              has_inode_on(snapshot, mount->device)))
            continue;
        if (strcmp(mount->type, MOUNT_TYPE) == 0 && filesystems_measure(mount))
            take_from_daemon(snapshot, mount);
        else
            ask_sizes(snapshot, mount->device, filesystems_measure(mount));
    }
    snapshot_sort(snapshot);
}
