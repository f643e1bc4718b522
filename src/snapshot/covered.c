#include "snapshot/covered.h"

#include "base/bounded.h"
#include "base/memory.h"
#include "base/mounts.h"

#include <dirent.h>
#include <fcntl.h>
#include <linux/mount.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define DEPTH_MAX 200
#define PATIENCE_MS 2000 /* a disk may have to be read */

struct tally {
    struct inode_key top; /* what the mount stands on */
    bool complete;
    int64_t files, bytes;
    struct {
        int64_t bytes;
        char path[PATH_MAX];
    } largest[COVERED_SHOWN];
};

struct count {
    struct tally tally;
    void *linked; /* a tree of the keys of files that have several names */
    char path[PATH_MAX];
};

struct job {
    const struct known_mount *below, *above;
};

/* A file that has a name anywhere else is not hidden, so it counts when all its names have been
 * met. */
static bool is_last_name(struct count *count, const struct stat *info)
{
    struct linked {
        struct inode_key key;
        nlink_t met;
    } *fresh = must(malloc(sizeof(*fresh)));

    *fresh = (struct linked){{info->st_dev, info->st_ino}, 0};

    struct linked *file = *(struct linked **)must(tsearch(fresh, &count->linked, inode_key_order));
    bool is_last = ++file->met == info->st_nlink;
    if (file != fresh)
        free(fresh);
    return is_last; /* NOLINT(*Malloc): the tree has it */
}

static void count_file(struct count *count, const struct stat *info)
{
    struct tally *tally = &count->tally;
    int64_t bytes = info->st_blocks * S_BLKSIZE;
    size_t place = tally->files < COVERED_SHOWN ? (size_t)tally->files : COVERED_SHOWN;

    if (info->st_nlink > 1 && !is_last_name(count, info))
        return;
    tally->files++;
    tally->bytes += bytes;
    for (; place > 0 && tally->largest[place - 1].bytes < bytes; place--)
        if (place < COVERED_SHOWN)
            tally->largest[place] = tally->largest[place - 1];
    if (place < COVERED_SHOWN) {
        tally->largest[place].bytes = bytes;
        memcpy(tally->largest[place].path, count->path, PATH_MAX);
    }
}

static void count_tree(struct count *count, int parent, const char *name, int depth)
{
    size_t length = strlen(count->path);
    struct stat info;

    bounded_progress();
    if (fstatat(parent, name, &info, AT_SYMLINK_NOFOLLOW) != 0) {
        count->tally.complete = false;
        return;
    }
    if (!S_ISDIR(info.st_mode)) {
        if (info.st_blocks)
            count_file(count, &info);
        return;
    }

    int fd = depth < DEPTH_MAX
                 ? openat(parent, name, O_RDONLY | O_DIRECTORY | O_NOATIME | O_NOFOLLOW | O_CLOEXEC)
                 : -1;
    DIR *list = fd < 0 ? NULL : must(fdopendir(fd));
    count->tally.complete &= list != NULL;
    for (struct dirent *entry; list && (entry = readdir(list));) {
        if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
            continue;
        snprintf(count->path + length, PATH_MAX - length, "/%s", entry->d_name);
        count_tree(count, fd, entry->d_name, depth + 1);
    }
    if (list)
        closedir(list);
}

static bool is_bound_on_itself(const struct job *job, struct inode_key under)
{
    struct reference over = {0};

    return job->above->device == job->below->device &&
           reference_examine(&over, AT_FDCWD, job->above->point) &&
           inode_key_compare(under, over.holder.inode) == 0;
}

/* A copy of a mount, without those on it, is attached nowhere and goes with its descriptor. */
static enum bounded_outcome look_under(size_t index, FILE *out, const void *jobs)
{
    const struct job *job = &((const struct job *)jobs)[index];
    const char *inside = job->above->point + strlen(job->below->point);
    int point = open(job->below->point, O_PATH | O_CLOEXEC);
    struct count count = {.tally.complete = true};
    struct reference root = {0}, top = {0};
    int copy = -1;

    if (point >= 0 && reference_examine(&root, point, "") && root.mount_id == job->below->id)
        copy = (int)syscall(SYS_open_tree, point, "",
                            OPEN_TREE_CLONE | OPEN_TREE_CLOEXEC | AT_EMPTY_PATH);
    if (point >= 0)
        close(point);
    if (copy < 0)
        return BOUNDED_DONE;
    inside += *inside == '/';
    snprintf(count.path, sizeof(count.path), "%s", job->above->point);
    if (reference_examine(&top, copy, inside))
        count.tally.top = top.holder.inode;
    if (!is_bound_on_itself(job, top.holder.inode))
        count_tree(&count, copy, inside, 0);
    close(copy);
    tdestroy(count.linked, free);
    fwrite(&count.tally, sizeof(count.tally), 1, out);
    return BOUNDED_DONE;
}

static void add_covered(struct snapshot_filesystem *filesystem, const char *point,
                        const struct tally *tally)
{
    struct snapshot_covered *covered = APPEND(filesystem->covered, filesystem->covered_count);

    *covered = (struct snapshot_covered){.point = must(strdup(point)),
                                         .complete = tally->complete,
                                         .files = tally->files,
                                         .bytes = tally->bytes};
    for (int i = 0; i < COVERED_SHOWN && i < tally->files; i++)
        covered->largest[i] =
            (struct covered_file){must(strdup(tally->largest[i].path)), tally->largest[i].bytes};
}

/* Whether a later mount covers the directory that this one is in, and so all that it covers. */
static bool is_under_sibling(const struct filesystems *known, const struct known_mount *mount)
{
    for (size_t i = 0; i < known->our_count; i++) {
        const struct known_mount *other = &known->mounts[i];
        size_t length = strlen(other->point);

        if (other->parent == mount->parent && other->id != mount->parent &&
            strncmp(other->point, mount->point, length) == 0 && mount->point[length] == '/')
            return true;
    }
    return false;
}

static const struct tally *tally_of(const struct bounded_result *result)
{
    return result->done && result->size ? (const void *)result->bytes : NULL;
}

/* A filesystem that is mounted twice can have one directory covered in both places. */
static bool is_repeated(const struct bounded_result *results, size_t index)
{
    struct inode_key top = tally_of(&results[index])->top;

    for (size_t i = 0; i < index && top.ino; i++) {
        const struct tally *earlier = tally_of(&results[i]);

        if (earlier && earlier->files && inode_key_compare(earlier->top, top) == 0)
            return true;
    }
    return false;
}

void covered_find(struct snapshot_filesystem *filesystem, const struct filesystems *known)
{
    struct job *jobs = NULL;
    size_t count = 0;

    if (geteuid() != 0 || strncmp(filesystem->type, "fuse.", strlen("fuse.")) == 0 ||
        filesystem->size_bytes == NUMBER_UNKNOWN)
        return;
    for (size_t i = 0; i < known->our_count; i++) {
        const struct known_mount *below = &known->mounts[i];

        for (size_t j = 0;
             j < known->our_count && below->local && below->device == filesystem->device; j++)
            if (known->mounts[j].parent == below->id &&
                strlen(known->mounts[j].point) > strlen(below->point) &&
                !is_under_sibling(known, &known->mounts[j]))
                *APPEND(jobs, count) = (struct job){below, &known->mounts[j]};
    }

    struct bounded_result *results = bounded_run(count, look_under, jobs, PATIENCE_MS);
    for (size_t i = 0; i < count; i++) {
        const struct tally *tally = tally_of(&results[i]);

        if (!results[i].done)
            add_covered(filesystem, jobs[i].above->point, &(struct tally){0});
        else if (tally && (tally->files || !tally->complete) && !is_repeated(results, i))
            add_covered(filesystem, jobs[i].above->point, tally);
    }
    bounded_free(results, count);
    free(jobs);
}
