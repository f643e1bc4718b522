#include "daemon/status.h"

#include "base/clock.h"
#include "base/json.h"
#include "core/attributes.h"
#include "core/lock.h"
#include "core/nfs.h"
#include "core/path.h"
#include "core/space.h"
#include "daemon/mounted.h"
#include "daemon/storage.h"
#include "protocol/event_text.h"
#include "protocol/socket.h"

#include <inttypes.h>
#include <unistd.h>
#include <utlist.h>

#define NAMES_LISTED 16

static int set_process(json_t *object, const struct process *process)
{
    return json_set_number(object, "pid", process->pid) ||
           json_set_text(object, "comm", process->comm);
}

static json_t *describe_last_unlink(const struct last_unlink *last_unlink)
{
    json_t *object = json_object();

    return json_unless_failed(
        object, set_process(object, &last_unlink->process) ||
                    json_object_set_new(object, "time",
                                        json_real((double)last_unlink->time_ns / NS_PER_S)));
}

static json_t *describe_handle(const struct handle *handle)
{
    json_t *object = json_object();

    return json_unless_failed(
        object, json_set_number(object, "id", (int64_t)handle->id) ||
                    json_set_text(object, "flags", text_open_flags(handle->flags).text) ||
                    set_process(object, &handle->opener));
}

static json_t *describe_lock(const struct lock *lock)
{
    json_t *object = json_object();

    return json_unless_failed(
        object, event_lock_to_json(object, &lock->span) || set_process(object, &lock->process) ||
                    json_set_number(object, "handle", (int64_t)lock->handle->id));
}

static json_t *list_handles(const struct inode *inode)
{
    json_t *list = json_array();
    const struct handle *handle;
    bool failed = false;

    DL_FOREACH(inode->handles, handle)
        failed = failed || json_array_append_new(list, describe_handle(handle));
    return json_unless_failed(list, failed);
}

static json_t *list_locks(const struct inode *inode)
{
    json_t *list = json_array();
    const struct lock_owner *owner;
    const struct lock *lock;
    bool failed = false;

    DL_FOREACH(inode->lock_owners, owner)
        DL_FOREACH(owner->locks, lock)
            failed = failed || json_array_append_new(list, describe_lock(lock));
    return json_unless_failed(list, failed);
}

static struct label key_of(const struct inode *inode)
{
    return text_label("%" PRIu64, inode->ino);
}

/* The mount has one queue. This makes a list of it for each inode that has waiters, by key_of(). */
static json_t *group_waiters(void)
{
    json_t *groups = json_object();
    const struct waiter *waiter;
    bool failed = false;

    DL_FOREACH(mounted.waiters, waiter) {
        struct label key = key_of(waiter->wanted.handle->inode);

        if (!json_object_get(groups, key.text))
            json_object_set_new(groups, key.text, json_array());
        failed = failed || json_array_append_new(json_object_get(groups, key.text),
                                                 describe_lock(&waiter->wanted));
    }
    return json_unless_failed(groups, failed);
}

static json_t *list_waiters(const struct inode *inode, const json_t *groups)
{
    return json_incref(json_object_get(groups, key_of(inode).text)) ?: json_array();
}

static json_t *describe_name(const char *path)
{
    json_t *object = json_object();

    return json_unless_failed(object, json_set_path(object, path));
}

static json_t *list_names(const struct inode *inode)
{
    json_t *list = json_array();
    bool failed = inode->ino == ROOT_INO && json_array_append_new(list, describe_name("."));
    struct path path;

    for (const struct entry *entry = inode->names;
         entry && !failed && json_array_size(list) < NAMES_LISTED; entry = entry->next)
        failed = json_array_append_new(list, describe_name(path_of_entry(entry, &path)));
    return json_unless_failed(list, failed);
}

static json_t *describe_hidden_name(const struct entry *entry)
{
    json_t *object = json_object();
    struct path path;

    return json_unless_failed(
        object, json_set_path(object, path_of_entry(entry, &path)) ||
                    json_set_text(object, "old_path", entry->hidden->old_path) ||
                    set_process(object, &entry->hidden->process) ||
                    json_object_set_new(object, "time",
                                        json_real((double)entry->hidden->time_ns / NS_PER_S)));
}

static json_t *list_hidden_names(const struct inode *inode)
{
    json_t *list = json_array();
    const struct entry *entry;
    bool failed = false;

    DL_FOREACH(inode->names, entry)
        if (entry->hidden)
            failed = failed || json_array_append_new(list, describe_hidden_name(entry));
    return json_unless_failed(list, failed);
}

static json_t *describe_inode(const struct inode *inode, const json_t *waiters)
{
    json_t *object = json_object();
    struct path path;
    struct stat info;

    attributes_get(inode, &info);
    return json_unless_failed(
        object,
        json_set_number(object, "ino", (int64_t)inode->ino) ||
            json_set_path(object, path_of_inode(inode, &path)) ||
            json_set_text(object, "type", text_file_type(inode->mode)) ||
            json_set_text(object, "state", event_state_name(inode_state(inode))) ||
            json_set_number(object, "nlink", (int64_t)info.st_nlink) ||
            json_set_number(object, "opens", inode->opens) ||
            json_set_number(object, "size", info.st_size) ||
            json_set_number(object, "bytes", (int64_t)inode->blocks * BLOCK_BYTES) ||
            (inode->last_unlink &&
             json_object_set_new(object, "unlinked", describe_last_unlink(inode->last_unlink))) ||
            (inode->hidden_names &&
             json_object_set_new(object, "hidden", list_hidden_names(inode))) ||
            json_object_set_new(object, "names", list_names(inode)) ||
            json_object_set_new(object, "handles", list_handles(inode)) ||
            json_object_set_new(object, "locks", list_locks(inode)) ||
            json_object_set_new(object, "waiters", list_waiters(inode, waiters)));
}

static bool is_among(const struct inode *inode, const json_t *numbers)
{
    for (size_t i = 0; i < json_array_size(numbers) && i < PROTOCOL_CLOSED_MAX; i++)
        if ((uint64_t)json_integer_value(json_array_get(numbers, i)) == inode->ino)
            return true;
    return false;
}

static json_t *list_inodes(size_t limit, const json_t *closed)
{
    json_t *list = json_array();
    json_t *waiters = limit ? group_waiters() : json_object();
    bool failed = !waiters;

    for (const struct inode *inode = mounted.active; inode && limit > 0;
         inode = inode->next, limit--)
        failed = failed || json_array_append_new(list, describe_inode(inode, waiters));
    for (const struct inode *inode = closed ? mounted.idle : NULL; inode; inode = inode->next)
        if (is_among(inode, closed))
            failed = failed || json_array_append_new(list, describe_inode(inode, waiters));
    json_decref(waiters);
    return json_unless_failed(list, failed);
}

json_t *status_describe(const json_t *request)
{
    size_t limit =
        json_object_get(request, "limit") ? (size_t)json_get_number(request, "limit") : SIZE_MAX;
    uint64_t blocks = mounted.used.blocks + space_free_blocks(&mounted);
    struct failure error = storage_error();
    json_t *status = json_object();
    const struct inode *inode;
    int64_t nameless = 0;
    int64_t orphan_blocks = 0;

    DL_FOREACH(mounted.active, inode) {
        if (inode->links == 0) {
            nameless++;
            orphan_blocks += (int64_t)inode->blocks;
        }
    }
    return json_unless_failed(
        status,
        json_set_text(status, "mountpoint", mount_options.point) ||
            (*mount_options.image ? json_set_text(status, "image", mount_options.image)
                                  : json_object_set_new(status, "image", json_null())) ||
            json_object_set_new(status, "store_error",
                                *error.text ? json_string(error.text) : json_null()) ||
            json_set_number(status, "daemon_pid", getpid()) ||
            json_set_number(status, "size_bytes", (int64_t)blocks * BLOCK_BYTES) ||
            json_set_number(status, "used_bytes", (int64_t)mounted.used.blocks * BLOCK_BYTES) ||
            json_set_number(status, "orphan_bytes", orphan_blocks * BLOCK_BYTES) ||
            json_set_number(status, "used_inodes", (int64_t)mounted.used.inodes) ||
            json_set_number(status, "nameless_inodes", nameless) ||
            json_set_number(status, "handles", mounted.handle_count) ||
            json_set_text(status, "semantics", mounted.nfs ? "nfs" : "posix") ||
            json_set_number(status, "hidden_names", (int64_t)mounted.hidden_names) ||
            json_set_number(status, "hidden_names_made", (int64_t)mounted.hidden_names_made) ||
            json_set_number(status, "seq", (int64_t)mounted.last_seq) ||
            json_object_set_new(status, "inodes",
                                list_inodes(limit, json_object_get(request, "closed"))));
}
