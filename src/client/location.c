#include "client/location.h"

#include "base/bounded.h"
#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

struct lookup {
    int error;
    struct statx info;
};

/*
 * Looks up the path without its last `index` components. A statx() that asks for nothing is
 * answered by the kernel alone, even on a dead mount or another user's. Below the root of such a
 * mount it is refused, and below that of a stopped one it waits.
 */
static enum bounded_outcome look_up(size_t index, FILE *out, const void *path)
{
    char *copy = must(strdup(path));
    char *rest = copy;
    struct lookup lookup = {0};

    while (index-- > 0)
        rest = dirname(rest);
    if (statx(AT_FDCWD, rest, AT_STATX_DONT_SYNC, 0, &lookup.info) != 0)
        lookup.error = errno;
    fwrite(&lookup, sizeof(lookup), 1, out);
    free(copy);
    return BOUNDED_DONE;
}

static void fill(struct location *location, const struct statx *info, bool whole_path)
{
    /* The device alone does not tell a mount from a bind mount of it. */
    bool found =
        ((info->stx_mask & STATX_MNT_ID) &&
         mounts_find_id(0, (int)info->stx_mnt_id, &location->mount)) ||
        mounts_find_device(makedev(info->stx_dev_major, info->stx_dev_minor), &location->mount);

    location->ours = found && strcmp(location->mount.type, MOUNT_TYPE) == 0;
    location->mode = whole_path ? info->stx_mode & S_IFMT : 0;
    location->is_root = whole_path && (info->stx_attributes & STATX_ATTR_MOUNT_ROOT ||
                                       !(info->stx_attributes_mask & STATX_ATTR_MOUNT_ROOT));
}

static struct location try_for(const char *path, int patience_ms)
{
    struct location location = {.path = path};
    size_t count = 2;

    for (const char *slash = path; (slash = strchr(slash, '/')) && count < PATH_MAX; slash++)
        count++;

    struct bounded_result *results = bounded_run(count, look_up, path, patience_ms);
    for (size_t i = 0; i < count; i++) {
        const struct lookup *lookup = (const void *)results[i].bytes;
        int error = results[i].done ? lookup->error : ETIMEDOUT;

        if (i == 0)
            location.error = error;
        if (error == EACCES || error == ENOTCONN || error == ETIMEDOUT)
            continue;
        if (!error)
            fill(&location, &lookup->info, i == 0);
        if (location.ours && location.error != ETIMEDOUT)
            location.error = 0;
        break;
    }
    bounded_free(results, count);
    return location;
}

/* A daemon of ours can be asked whether it is stopped. Any other filesystem may just be slow. */
struct location location_find(const char *path)
{
    struct location location = try_for(path, BOUNDED_PATIENCE_MS);

    return location.error == ETIMEDOUT && !location.ours ? try_for(path, 2 * BOUNDED_PATIENCE_MS)
                                                         : location;
}
