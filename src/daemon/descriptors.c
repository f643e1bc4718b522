/*
 * The search runs on a worker, because reading one descriptor's fdinfo can wait: an epoll
 * descriptor's waits for a poll of any FUSE mount. It does not read the links in /proc/PID/fd,
 * which wait for exec(), while exec() waits for this flush.
 */
#include "daemon/descriptors.h"

#include "base/clock.h"
#include "base/process.h"
#include "daemon/caller.h"
#include "daemon/mounted.h"
#include "daemon/request.h"
#include "daemon/worker.h"

#include <fcntl.h>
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

/* A bind mount, and the copy of a mount in another namespace, have numbers of their own. */
static bool is_our_mount(const struct search *search, int id)
{
    struct mount mount;

    return id == search->mount_id ||
           (mounts_find_id(search->tid, id, &mount) && mount.device == search->device) ||
           (mounts_find_id(0, id, &mount) && mount.device == search->device);
}

static void count_descriptors(void *data)
{
    struct search *search = data;
    DIR *list = process_list(search->tid, "fdinfo");
    struct descriptor_info info;

    for (int i = 0, fd; i < DESCRIPTORS_SEARCHED && (fd = process_next_number(&list)) >= 0; i++)
        search->found += process_read_descriptor(search->tid, fd, &info) &&
                         !(info.flags & O_PATH) && info.ino == search->ino &&
                         is_our_mount(search, info.mount_id);
    if (list)
        closedir(list);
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
