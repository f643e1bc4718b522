/*
 * A worker calls syncfs() on the mount. FUSE's own way, a notice that invalidates the file's pages,
 * waits for the write-back inside a write to the device. That keeps the device open, so `kill -9`
 * at that moment would leave the mount hanging. It also empties the cache.
 */
#include "daemon/dirty_pages.h"

#include "base/clock.h"
#include "daemon/loop.h"
#include "daemon/mounted.h"
#include "daemon/request.h"
#include "daemon/worker.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>
#include <utlist.h>

#define FETCH_NS (30 * NS_PER_S)

struct sync {
    dev_t device;
    bool done;
};

struct fetch {
    struct task settling;
    uint64_t arrived; /* when it last began to settle */
    int64_t deadline_ns;
    void (*done)(void *context, bool fetched);
    void *context;
};

static uint64_t arrived;
static uint64_t dropped;

bool dirty_pages_possible(const struct inode *inode)
{
    const struct handle *handle;

    DL_FOREACH(inode->handles, handle) {
        int access = handle->flags & O_ACCMODE;

        if (access == O_RDWR || (access == O_WRONLY && mount_options.writeback_cache))
            return true;
    }
    return false;
}

/* A page is read before it is mapped. A write that is cached needs no read. */
bool dirty_pages_possible_in_holes(const struct inode *inode)
{
    return (inode->holes_cached || mount_options.writeback_cache) && dirty_pages_possible(inode);
}

void dirty_pages_arrive(bool kept)
{
    arrived++;
    dropped += !kept;
}

uint64_t dirty_pages_dropped(void)
{
    return dropped;
}

static void sync_mount(void *data)
{
    struct sync *sync = data;
    int root = mounts_open_root(sync->device, O_RDONLY);

    if (root < 0)
        return;
    sync->done = syncfs(root) == 0;
    close(root);
}

static void end_fetch(struct fetch *fetch, bool fetched)
{
    fetch->done(fetch->context, fetched);
    free(fetch);
}

/* syncfs() returns when the writes are queued, and they can be more than one settling serves. */
static void settled(void *context)
{
    struct fetch *fetch = context;

    if (fetch->arrived == arrived || clock_now_ns() > fetch->deadline_ns) {
        end_fetch(fetch, fetch->arrived == arrived);
        return;
    }
    fetch->arrived = arrived;
    loop_settle(&fetch->settling);
}

static void synced(void *context, const void *data)
{
    const struct sync *sync = data;
    struct fetch *fetch = context;

    fetch->arrived = arrived;
    if (sync && sync->done)
        loop_settle(&fetch->settling);
    else
        end_fetch(fetch, false);
}

bool dirty_pages_fetch(void (*done)(void *context, bool fetched), void *context)
{
    struct sync sync = {.device = mount_entry.device};
    struct fetch *fetch = malloc(sizeof(*fetch));

    if (!fetch)
        return false;
    *fetch = (struct fetch){
        .settling = {.run = settled, .context = fetch},
        .deadline_ns = clock_now_ns() + FETCH_NS,
        .done = done,
        .context = context,
    };
    if (worker_start(&(struct work){sync_mount, &sync, sizeof(sync), FETCH_NS}, synced, fetch))
        return true;
    free(fetch);
    return false;
}

static void resume(void *copy, bool fetched)
{
    request_resume(copy, fetched ? &arrived : NULL);
}

bool dirty_pages_fetch_first(fuse_req_t request)
{
    void *copy = request_copy();

    return request_park(request, copy, copy && dirty_pages_fetch(resume, copy));
}

bool dirty_pages_fetched(void)
{
    return request_outcome();
}
