#include "snapshot/filesystems.h"

#include "base/bounded.h"
#include "base/memory.h"
#include "base/mounts.h"

#include <fcntl.h>
#include <inttypes.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statfs.h>
#include <unistd.h>

#define COMPARISONS_MAX 50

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

    *added = (struct known_mount){
        .id = mount->id,
        .parent = mount->parent,
        .device = mount->device,
        .point = must(strdup(mount->point)),
        .type = must(strdup(mount->type)),
        .upper = must(strdup(mount->upper)),
        .way_in = seen_by ? must_format("/proc/%d/root%s", seen_by, mount->point)
                          : must(strdup(mount->point)),
        .seen_by = seen_by,
        .local = is_local(mount),
        .borrows = *mount->upper,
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
        FREE_ALL(known->mounts[i].point, known->mounts[i].type, known->mounts[i].upper,
                 known->mounts[i].way_in);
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

/* Gives -1 if the way leads to another mount. */
static int open_mount(const struct known_mount *mount)
{
    int fd = open(mount->way_in, O_PATH | O_CLOEXEC);
    struct reference root = {0};

    if (fd < 0 ||
        (reference_examine(&root, fd, "") && (root.mount_id == mount->id || !root.mount_id)))
        return fd;
    close(fd);
    return -1;
}

static enum bounded_outcome ask_size(size_t index, FILE *out, const void *mount)
{
    int fd = open_mount(mount);
    struct statfs space;

    (void)index;
    if (fd >= 0 && fstatfs(fd, &space) == 0)
        fwrite(&space, sizeof(space), 1, out);
    if (fd >= 0)
        close(fd);
    return BOUNDED_DONE;
}

/* Returns the number for its type, as statfs() gives it, or 0. */
static uint32_t measure(struct known_mount *mount)
{
    struct bounded_result *result = bounded_run(1, ask_size, mount, BOUNDED_PATIENCE_MS);
    const struct statfs *space = result->done && result->size ? (void *)result->bytes : NULL;
    uint32_t magic = space ? (uint32_t)space->f_type : 0;

    if (space) {
        mount->size_bytes = (int64_t)(space->f_blocks * space->f_frsize);
        mount->used_bytes = (int64_t)((space->f_blocks - space->f_bfree) * space->f_frsize);
    }
    mount->measured = true;
    bounded_free(result, 1);
    return magic;
}

bool filesystems_measure(struct known_mount *mount)
{
    if (!mount->measured)
        measure(mount);
    return mount->size_bytes != NUMBER_UNKNOWN;
}

static char *link_in_proc(const struct holder *holder)
{
    pid_t task = holder_task(holder);

    if (holder->kind == HOLDER_FD)
        return must_format("/proc/%d/fd/%d", task, holder->fd);
    if (holder->kind == HOLDER_MAP)
        return must_format("/proc/%d/map_files/%" PRIx64 "-%" PRIx64, task, holder->region[0],
                           holder->region[1]);
    return must_format("/proc/%d/%s", task, holder_kind_name(holder->kind));
}

/* A mount that is detached, or is outside its holder's root, can still be asked through the file.
 */
static void identify(struct known_mount *mount, const struct holder *holder)
{
    free(mount->way_in);
    mount->way_in = link_in_proc(holder);

    uint32_t magic = measure(mount);
    if (magic != BTRFS_SUPER_MAGIC && magic != OVERLAYFS_SUPER_MAGIC)
        return;
    free(mount->type);
    mount->type = must(strdup(magic == BTRFS_SUPER_MAGIC ? "btrfs" : "overlay"));
    mount->device = holder->inode.device;
    mount->borrows = true;
}

static struct known_mount *find_by_path(struct filesystems *known,
                                        const struct reference *reference, pid_t task)
{
    struct mount mount;

    /* The kernel's own memory files are named as if they were in the root. */
    if (strncmp(reference->path, "/memfd:", strlen("/memfd:")) == 0 ||
        !mounts_find_path(task, reference->path, &mount))
        return NULL;
    /* On any other type, a device that is not the mount's shows that the path is not ours. */
    if (reference->holder.inode.ino && strcmp(mount.type, "btrfs") != 0 &&
        strcmp(mount.type, "overlay") != 0)
        return NULL;
    return find_id(known, mount.id, task);
}

struct known_mount *filesystems_find_mount(struct filesystems *known,
                                           const struct reference *reference)
{
    const struct holder *holder = &reference->holder;
    pid_t task = holder->other_namespace ? holder_task(holder) : 0;
    struct known_mount *by_id =
        reference->mount_id ? find_id(known, reference->mount_id, task) : NULL;

    if (by_id && by_id->device)
        return by_id;

    struct known_mount *by_device =
        holder->inode.ino ? find_device(known, holder->inode.device) : NULL;
    if (by_device)
        return by_device;
    if (holder->kind == HOLDER_IO_URING || holder->kind == HOLDER_LOOP)
        return find_by_path(known, reference, task);
    if (by_id && !by_id->measured && holder->process.pid)
        identify(by_id, holder);
    return by_id && by_id->device ? by_id : NULL;
}

static bool could_lend(const struct known_mount *mount)
{
    return mount->local && strcmp(mount->type, "overlay") != 0 &&
           strcmp(mount->type, MOUNT_TYPE) != 0;
}

/* A filesystem that is being written to can change between the two looks. */
static bool have_same_space(int one, int other)
{
    struct statfs a, b;

    for (int i = 0; i < COMPARISONS_MAX && fstatfs(one, &a) == 0 && fstatfs(other, &b) == 0 &&
                    a.f_blocks == b.f_blocks;
         i++)
        if (a.f_bfree == b.f_bfree && a.f_ffree == b.f_ffree)
            return true;
    return false;
}

struct borrowing {
    const struct filesystems *known;
    const struct known_mount *borrower;
};

/* Job 0 tries the upper directory, and each other one a mount. One that fits writes its device. */
static enum bounded_outcome try_lender(size_t index, FILE *out, const void *context)
{
    const struct borrowing *borrowing = context;
    const struct known_mount *mounts = borrowing->known->mounts;
    const char *upper = borrowing->borrower->upper;
    struct reference found = {0};
    int lender = -1;

    if (index ? could_lend(&mounts[index - 1]) : *upper == '/')
        lender = index ? open_mount(&mounts[index - 1]) : open(upper, O_PATH | O_CLOEXEC);
    if (lender < 0)
        return BOUNDED_DONE;

    int borrower = open_mount(borrowing->borrower);
    if (borrower >= 0 && have_same_space(lender, borrower) && reference_examine(&found, lender, ""))
        for (size_t i = 0; i < borrowing->known->our_count; i++)
            if ((index ? i == index - 1 : mounts[i].id == found.mount_id) && could_lend(&mounts[i]))
                fwrite(&mounts[i].device, sizeof(dev_t), 1, out);
    if (borrower >= 0)
        close(borrower);
    close(lender);
    return BOUNDED_DONE;
}

/*
 * An overlay gives the figures of its upper filesystem, and a subvolume those of its btrfs. The
 * path of an upper directory is only a clue, since it may be relative or from another namespace.
 * Without it, one filesystem alone must fit. Gives 0 if none does.
 */
static dev_t find_lender(const struct filesystems *known, const struct known_mount *borrower)
{
    size_t count = known->our_count + 1;
    struct bounded_result *results =
        bounded_run(count, try_lender, &(struct borrowing){known, borrower}, BOUNDED_PATIENCE_MS);
    bool several = false;
    dev_t found = 0;

    for (size_t i = 0; i < count; i++) {
        if (!results[i].done || !results[i].size)
            continue;

        dev_t device = *(const dev_t *)(void *)results[i].bytes;
        several |= found && found != device;
        found = device;
        if (i == 0)
            break;
    }
    bounded_free(results, count);
    return several ? 0 : found;
}

dev_t filesystems_resolve(struct filesystems *known, struct known_mount *mount)
{
    if (!mount->filesystem)
        mount->filesystem = (mount->borrows ? find_lender(known, mount) : 0) ?: mount->device;
    return mount->filesystem;
}
