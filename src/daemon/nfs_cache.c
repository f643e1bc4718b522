/*
 * A hidden name that was looked up stays in the kernel's cache after it is gone, and keeps its
 * inode pinned. So a worker looks it up once more, which makes the kernel drop it. FUSE's own way,
 * a notice, waits for the directory's lock inside a write to the device: see dirty_pages.c.
 */
#include "daemon/nfs_cache.h"

#include "base/clock.h"
#include "core/directory.h"
#include "core/nfs.h"
#include "core/path.h"
#include "daemon/loop.h"
#include "daemon/request.h"
#include "daemon/worker.h"

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>
#include <utlist.h>

#define LOOK_NS (30 * NS_PER_S)
#define SPACE_WAIT_NS (500 * NS_PER_MS)

struct gone_name {
    struct gone_name *prev, *next;
    dev_t device;
    char path[];
};

static struct gone_name *gone; /* a worker has the first */

bool nfs_cache_refuses_name(const char *name)
{
    return mounted.nfs && strncmp(name, HIDDEN_PREFIX, strlen(HIDDEN_PREFIX)) == 0;
}

void nfs_cache_note_lookup(const struct inode *parent, const char *name)
{
    const struct entry *entry = directory_find(parent, name);

    if (entry && entry->hidden)
        entry->hidden->looked_up = true;
}

static void look_up(void *data)
{
    const struct gone_name *name = data;
    int root = mounts_open_root(name->device, O_PATH);
    struct stat info;

    if (root < 0)
        return;
    fstatat(root, name->path, &info, AT_SYMLINK_NOFOLLOW);
    close(root);
}

static void looked_up(void *context, const void *data);

/*
 * A write that waits for the worker holds its file's lock. An unlink of that file then waits with
 * the directory's lock, which the worker may need. So the write must be the one to give way.
 */
static void stop_expecting(void *unused)
{
    (void)unused;
    loop_expect_forgets(false);
}

static struct task space_wait_limit = {.run = stop_expecting};

/* If no worker can go on, what is left stays pinned until the kernel trims its cache. */
static void look_up_next(bool possible)
{
    while (gone && !(possible &&
                     worker_start(&(struct work){look_up, gone,
                                                 sizeof(*gone) + strlen(gone->path) + 1, LOOK_NS},
                                  looked_up, NULL))) {
        struct gone_name *name = gone;

        DL_DELETE(gone, name);
        free(name);
    }
    loop_expect_forgets(gone);
    if (gone)
        loop_at(&space_wait_limit, clock_now_ns() + SPACE_WAIT_NS);
    else
        loop_cancel(&space_wait_limit);
}

static void looked_up(void *context, const void *data)
{
    struct gone_name *name = gone;

    (void)context;
    DL_DELETE(gone, name);
    free(name);
    look_up_next(data);
}

static void have_looked_up(const struct entry *entry, const char *below)
{
    struct path buffer;
    const char *path = path_of_entry(entry, &buffer);
    size_t size = strlen(path) + strlen(below) + 1;
    struct gone_name *name = malloc(sizeof(*name) + size);

    if (!name)
        return;
    name->device = mount_entry.device;
    snprintf(name->path, size, "%s%s", path, below);
    DL_APPEND(gone, name);
    if (gone == name)
        look_up_next(true);
}

void nfs_cache_before_release(const struct inode *inode)
{
    const struct entry *entry;

    if (inode->opens > 1 || inode->hidden_names == 0)
        return;
    DL_FOREACH(inode->names, entry) {
        if (entry->hidden)
            request_expire_attributes(node_of(entry->parent));
        if (entry->hidden && entry->hidden->looked_up)
            have_looked_up(entry, "");
    }
}

/* Returns what follows that directory and its slash, or NULL if the path is not inside it. */
static const char *path_inside(const char *path, const char *directory)
{
    size_t length = strlen(directory);
    bool inside = path && strncmp(path, directory, length) == 0 && path[length] == '/';

    return inside ? path + length + 1 : NULL;
}

void nfs_cache_after_rename(const struct inode *old_parent, const char *old_name,
                            const struct entry *moved)
{
    if (!gone || !S_ISDIR(moved->inode->mode))
        return;

    struct path buffer;
    const char *parent = old_parent->names ? path_of_inode(old_parent, &buffer) : NULL;
    const struct gone_name *last = gone->prev;

    for (struct gone_name *name = gone, *next; name; name = next) {
        const char *rest =
            path_inside(parent ? path_inside(name->path, parent) : name->path, old_name);

        next = name == last ? NULL : name->next;
        if (rest)
            have_looked_up(moved, rest - 1);
        if (rest && name != gone) {
            DL_DELETE(gone, name);
            free(name);
        }
    }
}

/* What the kernel needs to let go of a directory, and what NFS does without asking its server. */
static bool works_when_stale(const struct fuse_in_header *request)
{
    if (request->opcode == FUSE_ACCESS)
        return ((const struct fuse_access_in *)(request + 1))->mask == X_OK;
    return request->opcode == FUSE_FORGET || request->opcode == FUSE_RELEASEDIR ||
           request->opcode == FUSE_FSYNCDIR;
}

bool nfs_cache_is_stale(const struct fuse_in_header *request)
{
    if (!mounted.nfs || !request->nodeid || works_when_stale(request))
        return false;

    const struct inode *inode = inode_of(request->nodeid);
    return S_ISDIR(inode->mode) && inode->links == 0;
}
