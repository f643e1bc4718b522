/*
 * The search runs on a worker, because reading one descriptor's fdinfo can wait: an epoll
 * descriptor's waits for a poll of any FUSE mount. It does not read the links in /proc/PID/fd,
 * which wait for exec(), while exec() waits for this flush.
 */
#include "daemon/descriptors.h"

#include "base/clock.h"
#include "daemon/caller.h"
#include "daemon/mounted.h"
#include "daemon/request.h"
#include "daemon/worker.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <unistd.h>
#include <utlist.h>

#define DESCRIPTORS_SEARCHED 64 /* or closing many locked files would take quadratic time */
#define SEARCH_NS NS_PER_S

struct search {
    pid_t tid;
    uint64_t ino;
    dev_t device;
    int mount_id;
    unsigned found;
};

static bool table_has_mount(pid_t pid, long mount_id, dev_t device)
{
    char path[64];
    char *line = NULL;
    size_t size = 0;
    bool found = false;

    snprintf(path, sizeof(path), "/proc/%d/mountinfo", pid);

    FILE *table = fopen(path, "re");
    while (table && !found && getline(&line, &size, table) > 0) {
        unsigned major_number;
        unsigned minor_number;
        long id;

        found = sscanf(line, "%ld %*d %u:%u", &id, &major_number, &minor_number) == 3 &&
                id == mount_id && makedev(major_number, minor_number) == device;
    }
    free(line);
    if (table)
        fclose(table);
    return found;
}

/* A bind mount, and the copy of a mount in another namespace, have numbers of their own. */
static bool is_our_mount(const struct search *search, long mount_id)
{
    return mount_id == search->mount_id || table_has_mount(search->tid, mount_id, search->device) ||
           table_has_mount(getpid(), mount_id, search->device);
}

static bool is_for_the_file(const struct search *search, int directory, const char *number)
{
    int fd = openat(directory, number, O_RDONLY | O_CLOEXEC);
    char info[256] = "";
    unsigned long long ino;
    unsigned flags;
    long mount_id;

    if (fd < 0)
        return false;

    bool has_text = read(fd, info, sizeof(info) - 1) > 0;
    close(fd);
    return has_text &&
           sscanf(info, "pos: %*d flags: %o mnt_id: %ld ino: %llu", &flags, &mount_id, &ino) == 3 &&
           !(flags & O_PATH) && ino == search->ino && is_our_mount(search, mount_id);
}

static void count_descriptors(void *data)
{
    struct search *search = data;
    struct dirent *entry;
    char path[64];

    snprintf(path, sizeof(path), "/proc/%d/fdinfo", search->tid);

    DIR *descriptors = opendir(path);
    if (!descriptors)
        return;
    for (int i = 0; i < DESCRIPTORS_SEARCHED && (entry = readdir(descriptors)); i++)
        search->found += is_for_the_file(search, dirfd(descriptors), entry->d_name);
    closedir(descriptors);
}

bool descriptors_search_first(fuse_req_t request, const struct handle *handle)
{
    const struct process *caller = caller_identify();
    struct search search = {
        .tid = caller->tid,
        .ino = handle->inode->ino,
        .device = mount_entry.device,
        .mount_id = mount_entry.id,
    };
    struct work work = {count_descriptors, &search, sizeof(search), SEARCH_NS};
    void *copy = caller->tid && !caller->exiting ? request_copy() : NULL;

    return request_park(request, copy, copy && worker_start(&work, request_resume, copy));
}

/*
 * /proc says which file a descriptor is for, and not which handle. So this answers yes only if the
 * caller has more descriptors for the file than its other handles, and its parent's, account for.
 */
bool caller_keeps(const struct handle *handle)
{
    const struct search *search = request_outcome();
    const struct handle *other;
    unsigned others = 0;

    if (!search || search->found == 0)
        return false;

    pid_t self = caller_identify()->pid;
    pid_t parent = caller_parent();
    DL_FOREACH(handle->inode->handles, other)
        others += other != handle && (other->opener.pid == self || other->opener.pid == parent);
    return search->found > others;
}
