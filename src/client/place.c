#include "client/place.h"

#include "base/bounded.h"
#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdint.h>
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

static bool is_the_one(const struct mount *mount, const void *info)
{
    return (uint64_t)mount->id == ((const struct statx *)info)->stx_mnt_id;
}

static void fill(struct place *place, const struct statx *info, bool whole_path)
{
    /* The device alone does not tell a mount from a bind mount of it. */
    bool found =
        ((info->stx_mask & STATX_MNT_ID) && mounts_find(is_the_one, info, &place->mount)) ||
        mounts_find_device(makedev(info->stx_dev_major, info->stx_dev_minor), &place->mount);

    place->ours = found && strcmp(place->mount.type, MOUNT_TYPE) == 0;
    place->mode = whole_path ? info->stx_mode & S_IFMT : 0;
    place->is_root = whole_path && (info->stx_attributes & STATX_ATTR_MOUNT_ROOT ||
                                    !(info->stx_attributes_mask & STATX_ATTR_MOUNT_ROOT));
}

static struct place try_for(const char *path, int patience_ms)
{
    struct place place = {.path = path};
    size_t count = 2;

    for (const char *slash = path; (slash = strchr(slash, '/')) && count < PATH_MAX; slash++)
        count++;

    struct bounded_result *results = bounded_run(count, look_up, path, patience_ms);
    for (size_t i = 0; i < count; i++) {
        const struct lookup *lookup = (const void *)results[i].bytes;
        int error = results[i].done ? lookup->error : ETIMEDOUT;

        if (i == 0)
            place.error = error;
        if (error == EACCES || error == ENOTCONN || error == ETIMEDOUT)
            continue;
        if (!error)
            fill(&place, &lookup->info, i == 0);
        if (place.ours && place.error != ETIMEDOUT)
            place.error = 0;
        break;
    }
    bounded_free(results, count);
    return place;
}

/* A daemon of ours can be asked whether it is stopped. Any other filesystem may just be slow. */
struct place place_find(const char *path)
{
    struct place place = try_for(path, BOUNDED_PATIENCE_MS);

    return place.error == ETIMEDOUT && !place.ours ? try_for(path, 2 * BOUNDED_PATIENCE_MS) : place;
}
