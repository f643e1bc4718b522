#include "snapshot/filesystems.h"

#include "base/bounded.h"
#include "base/memory.h"
#include "base/mounts.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statvfs.h>
#include <unistd.h>

static bool is_local(const struct mount *mount)
{
    static const char *const types[] = {"tmpfs", "devtmpfs", "ramfs", "hugetlbfs", "overlay", "zfs",
                                        "ubifs", "ext4",     "xfs",   "btrfs",     MOUNT_TYPE};

    for (size_t i = 0; i < sizeof(types) / sizeof(*types); i++)
        if (strcmp(mount->type, types[i]) == 0)
            return true;
    return strncmp(mount->source, "/dev/", strlen("/dev/")) == 0 &&
           strcmp(mount->source, "/dev/fuse") != 0;
}

static struct known_mount *add(struct filesystems *known, const struct mount *mount, pid_t seen_by)
{
    struct known_mount *added = APPEND(known->mounts, known->count);

    *added = (struct known_mount){mount->id,
                                  mount->parent,
                                  mount->device,
                                  seen_by,
                                  must(strdup(mount->point)),
                                  must(strdup(mount->type)),
                                  must(strdup(mount->upper)),
                                  is_local(mount),
                                  .size_bytes = NUMBER_UNKNOWN,
                                  .used_bytes = NUMBER_UNKNOWN};
    return added;
}

static bool add_ours(const struct mount *mount, const void *known)
{
    add(*(struct filesystems *const *)known, mount, 0);
    return false;
}

struct filesystems filesystems_read(void)
{
    struct filesystems known = {0};
    struct mount unused;

    mounts_find(add_ours, &(struct filesystems *){&known}, &unused);
    known.our_count = known.count;
    return known;
}

void filesystems_free(struct filesystems *known)
{
    for (size_t i = 0; i < known->count; i++)
        FREE_ALL(known->mounts[i].point, known->mounts[i].type, known->mounts[i].upper);
    free(known->mounts);
}

static struct known_mount *find_device(const struct filesystems *known, dev_t device)
{
    for (size_t i = 0; i < known->count; i++)
        if (known->mounts[i].device == device)
            return &known->mounts[i];
    return NULL;
}

/* One that is in no table, being the kernel's own or detached, is remembered with no device. */
static struct known_mount *find_id(struct filesystems *known, int id, pid_t task)
{
    struct mount mount = {0};

    for (size_t i = 0; i < known->count; i++)
        if (known->mounts[i].id == id)
            return &known->mounts[i];
    mounts_find_id(task, id, &mount);
    mount.id = id;
    return add(known, &mount, task);
}

struct known_mount *filesystems_find_mount(struct filesystems *known,
                                           const struct reference *reference)
{
    const struct holder *holder = &reference->holder;
    pid_t task = holder->other_namespace ? holder_task(holder) : 0;
    struct known_mount *found =
        reference->mount_id ? find_id(known, reference->mount_id, task) : NULL;
    struct mount mount;

    if (found && found->device)
        return found;
    found = holder->inode.ino ? find_device(known, holder->inode.device) : NULL;
    if (found || (holder->kind != HOLDER_IO_URING && holder->kind != HOLDER_LOOP))
        return found;

    /* Only the path is left. The kernel's own memory files are named as if they were in the root.
     */
    if (strncmp(reference->path, "/memfd:", strlen("/memfd:")) == 0 ||
        !mounts_find_path(task, reference->path, &mount))
        return NULL;
    return find_id(known, mount.id, task);
}

static enum bounded_outcome ask_size(size_t index, FILE *out, const void *context)
{
    const struct known_mount *mount = context;
    char *path = mount->seen_by ? must_format("/proc/%d/root%s", mount->seen_by, mount->point)
                                : must(strdup(mount->point));
    int fd = open(path, O_PATH | O_CLOEXEC);
    struct reference root = {0};
    struct statvfs space;

    (void)index;
    if (fd >= 0 && reference_examine(&root, fd, "") &&
        (root.mount_id == mount->id || !root.mount_id) && fstatvfs(fd, &space) == 0)
        fwrite(&space, sizeof(space), 1, out);
    if (fd >= 0)
        close(fd);
    free(path);
    return BOUNDED_DONE;
}

bool filesystems_measure(struct known_mount *mount)
{
    if (mount->measured)
        return mount->size_bytes != NUMBER_UNKNOWN;

    struct bounded_result *result = bounded_run(1, ask_size, mount, BOUNDED_PATIENCE_MS);
    const struct statvfs *space = result->done && result->size ? (void *)result->bytes : NULL;
    if (space) {
        mount->size_bytes = (int64_t)(space->f_blocks * space->f_frsize);
        mount->used_bytes = (int64_t)((space->f_blocks - space->f_bfree) * space->f_frsize);
    }
    mount->measured = true;
    bounded_free(result, 1);
    return mount->size_bytes != NUMBER_UNKNOWN;
}

static bool could_be_under(struct known_mount *mount, const struct known_mount *overlay)
{
    return mount->local && !*mount->upper && strcmp(mount->type, "overlay") != 0 &&
           strcmp(mount->type, MOUNT_TYPE) != 0 && filesystems_measure(mount) &&
           mount->size_bytes == overlay->size_bytes;
}

/*
 * An overlay gives the size of its upper filesystem. The path of its upper directory is only a
 * clue, since it may be relative or from another namespace. With neither, the overlay stands for
 * itself.
 */
static dev_t find_upper(struct filesystems *known, struct known_mount *overlay)
{
    struct mount by_path;
    dev_t found = 0;

    if (!filesystems_measure(overlay))
        return overlay->device;
    if (*overlay->upper == '/' && mounts_find_path(0, overlay->upper, &by_path))
        for (size_t i = 0; i < known->our_count; i++)
            if (known->mounts[i].id == by_path.id && could_be_under(&known->mounts[i], overlay))
                return by_path.device;
    for (size_t i = 0; i < known->our_count; i++) {
        struct known_mount *mount = &known->mounts[i];

        if (mount->device == found || !could_be_under(mount, overlay) ||
            (strcmp(mount->type, "tmpfs") == 0 && mount->used_bytes != overlay->used_bytes))
            continue;
        if (found)
            return overlay->device;
        found = mount->device;
    }
    return found ?: overlay->device;
}

dev_t filesystems_resolve(struct filesystems *known, struct known_mount *mount)
{
    if (!mount->filesystem)
        mount->filesystem = *mount->upper ? find_upper(known, mount) : mount->device;
    return mount->filesystem;
}
