#include "core/handle.h"

#include "core/attributes.h"
#include "core/changes.h"
#include "core/data.h"
#include "core/emit.h"
#include "core/inode.h"
#include "core/lock.h"
#include "core/nfs.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <utlist.h>

int handle_new(struct fs *fs, int flags, struct handle **made)
{
    if (fs->handle_count >= HANDLES_MAX)
        return -ENFILE;
    *made = malloc(sizeof(**made));
    if (!*made)
        return -ENOMEM;
    **made = (struct handle){.flags = flags, .opener = *fs->host.caller()};
    fs->handle_count++;
    return 0;
}

void handle_open(struct fs *fs, struct handle *handle, struct inode *inode)
{
    handle->id = ++fs->last_handle;
    handle->inode = inode;
    inode_open(fs, handle);
}

void handle_discard(struct fs *fs, struct handle *handle)
{
    fs->handle_count--;
    free(handle);
}

static void emit_write(struct fs *fs, struct handle *handle, int64_t offset, size_t written,
                       int error)
{
    emit_on(
        fs, handle,
        &(struct event){
            .type = EVENT_WRITE, .offset = offset, .length = (int64_t)written, .error = -error});
}

static void note_writer(struct handle *handle, int32_t pid)
{
    handle->writer = !handle->unsynced || handle->writer == pid ? pid : 0;
    handle->unsynced = handle->inode->unsynced = true;
}

static void note_synced(struct inode *inode)
{
    struct handle *each;

    inode->unsynced = false;
    DL_FOREACH(inode->handles, each)
        each->unsynced = false;
}

/* It follows the event of the call that was struck. An error is reported once. */
static void note_fault(struct fs *fs, struct handle *handle, enum fault_call call,
                       struct call_result result)
{
    if (!result.rule)
        return;
    emit_on(fs, handle,
            &(struct event){.type = EVENT_FAULT,
                            .rule = result.rule,
                            .error = -result.error,
                            .length = result.delay_ms});
    if (!result.error || result.error == -EINTR)
        return;
    if (call == FAULT_ON_CLOSE)
        handle->inode->unsynced = false;
    else
        note_synced(handle->inode);
}

static bool is_writable(const struct handle *handle)
{
    return (handle->flags & O_ACCMODE) != O_RDONLY;
}

/* Returns the error of a cached write that this handle has yet to report, and forgets it. */
static int take_delayed_error(struct handle *handle)
{
    int error = handle->delayed_error ?: -handle->inode->lost_errno;

    handle->delayed_error = 0;
    handle->bytes_dropped = 0;
    handle->inode->lost_errno = 0;
    handle->inode->loss_noticed = false;
    return error;
}

/* On NFS, each writer's close reports it until a write or an fsync has, through any handle. */
static int delayed_error_for_close(const struct fs *fs, const struct handle *handle)
{
    if (!fs->nfs)
        return handle->delayed_error;
    if (!is_writable(handle) || !handle->inode->lost_errno)
        return 0;
    handle->inode->loss_noticed = true;
    return -handle->inode->lost_errno;
}

/* For a write that its caller has been told went well, whatever came of it here. */
static void note_cached_write(const struct fs *fs, struct handle *handle, int error)
{
    struct handle *each;

    DL_FOREACH(handle->inode->handles, each) {
        if (is_writable(each))
            note_writer(each, 0);
        if (error && (is_writable(each) || fs->nfs))
            each->delayed_error = error;
    }
    if (error) {
        handle->inode->cache_stale = true;
        handle->inode->lost_errno = -error;
    }
}

/* An NFS client takes writes into its cache, and only hears later that the disk is full. */
static bool nfs_would_cache(const struct fs *fs, const struct handle *handle, int error)
{
    return fs->nfs && error == -ENOSPC && !(handle->flags & O_DIRECT) &&
           !handle->inode->loss_noticed && handle->bytes_dropped < NFS_CACHE_BYTES;
}

struct call_result handle_write(struct fs *fs, struct handle *handle, int64_t offset,
                                const char *bytes, size_t size)
{
    struct call_result result = fault_apply(fs, handle, FAULT_ON_WRITE, handle->inode->unsynced);
    int error = result.error ?: data_write(fs, handle->inode, offset, bytes, size, &result.written);
    bool cached = !result.error && nfs_would_cache(fs, handle, error);

    if (result.written > 0) {
        attributes_touch(fs, handle->inode, TOUCH_MTIME | TOUCH_CTIME);
        note_writer(handle, fs->host.caller()->pid);
    }
    emit_write(fs, handle, offset, result.written, result.written > 0 && !cached ? 0 : error);
    if (cached) {
        note_cached_write(fs, handle, error);
        handle->bytes_dropped += size - result.written;
        result.written = size;
    } else if (fs->nfs && !result.error && error == -ENOSPC && result.written == 0) {
        take_delayed_error(handle);
    }
    note_fault(fs, handle, FAULT_ON_WRITE, result);
    result.error = result.written > 0 ? 0 : error;
    return result;
}

/*
 * The kernel sends a page through any writable handle, whoever dirtied it, so all of them are told.
 * The error is kept here because a kernel that knew of it would fail close() without sending the
 * flush, and the closer's locks would stay.
 */
bool handle_write_back(struct fs *fs, struct handle *handle, int64_t offset, const char *bytes,
                       size_t size)
{
    size_t written;
    int error = data_write(fs, handle->inode, offset, bytes, size, &written);

    note_cached_write(fs, handle, error);
    emit_write(fs, handle, offset, written, error);
    return !error;
}

struct call_result handle_fsync(struct fs *fs, struct handle *handle)
{
    struct inode *inode = handle->inode;
    struct call_result result = {.error = changes_commit(fs)};

    result.error = take_delayed_error(handle) ?: result.error;
    if (!result.error)
        result = fault_apply(fs, handle, FAULT_ON_FSYNC, inode->unsynced);
    if (!result.error)
        note_synced(inode);
    emit_on(fs, handle, &(struct event){.type = EVENT_FSYNC, .error = -result.error});
    note_fault(fs, handle, FAULT_ON_FSYNC, result);
    return result;
}

struct call_result handle_flush(struct fs *fs, struct handle *handle, uint64_t lock_owner)
{
    struct call_result result = {.error = delayed_error_for_close(fs, handle)};
    /* A child that closes what it inherited must not use up an error that is meant for the writer.
     */
    bool unsynced =
        handle->unsynced && (!handle->writer || handle->writer == fs->host.caller()->pid);

    /* close() is not fsync(), but it does not keep quiet about an image that is failing. */
    if (!result.error && unsynced && fs->changes.error)
        result.error = changes_commit(fs);
    if (!result.error)
        result = fault_apply(fs, handle, FAULT_ON_CLOSE, unsynced);

    emit_on(fs, handle,
            &(struct event){.type = EVENT_FLUSH, .unsynced = unsynced, .error = -result.error});
    note_fault(fs, handle, FAULT_ON_CLOSE, result);
    handle->unsynced &= !unsynced;
    lock_flush(fs, handle, lock_owner);
    return result;
}

void handle_release(struct fs *fs, struct handle *handle)
{
    struct inode *inode = handle->inode;
    bool ends_hiding = inode->opens == 1 && inode->hidden_names > 0;

    lock_release(fs, handle);
    inode_release(fs, handle);
    if (ends_hiding)
        nfs_drop_hidden_names(fs, inode);
    handle_discard(fs, handle);
}
