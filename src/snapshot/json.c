#include "snapshot/json.h"

#include "base/json.h"
#include "base/memory.h"
#include "protocol/event_text.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

/* An int64_t that has its member's name in JSON too. */
struct number {
    const char *key;
    size_t offset;
};

#define TOTAL(member) .key = #member, .offset = offsetof(struct snapshot, member)
#define COUNT(member) .key = #member, .offset = offsetof(struct snapshot_inode, member)

static const struct number totals[] = {{TOTAL(daemon_pid)},
                                       {TOTAL(size_bytes)},
                                       {TOTAL(used_bytes)},
                                       {TOTAL(orphan_bytes)},
                                       {TOTAL(used_inodes)},
                                       {TOTAL(nameless_inodes)},
                                       {TOTAL(handles)},
                                       {TOTAL(seq)},
                                       {TOTAL(hidden_names)},
                                       {TOTAL(hidden_names_made)},
                                       {0}};
static const struct number counts[] = {
    {COUNT(nlink)}, {COUNT(opens)}, {COUNT(size)}, {COUNT(bytes)}, {0}};

static void read_numbers(const json_t *object, const struct number *number, void *to)
{
    for (; number->key; number++)
        *(int64_t *)((char *)to + number->offset) = json_get_number(object, number->key);
}

static void set_if_known(json_t *object, const char *key, int64_t number)
{
    json_object_set_new(object, key, number == NUMBER_UNKNOWN ? json_null() : json_integer(number));
}

static void write_numbers(json_t *object, const struct number *number, const void *from)
{
    for (; number->key; number++)
        set_if_known(object, number->key, *(const int64_t *)((const char *)from + number->offset));
}

static void *read_list(const json_t *object, const char *key, size_t *count, size_t size,
                       void (*read_item)(const json_t *from, void *to))
{
    const json_t *list = json_object_get(object, key);
    char *items = must_array(*count = json_array_size(list), size);

    for (size_t i = 0; i < *count; i++)
        read_item(json_array_get(list, i), items + i * size);
    return items;
}

static void write_list(json_t *object, const char *key, const void *items, size_t count,
                       size_t size, void (*write_item)(json_t *to, const void *from))
{
    json_t *list = must(json_array());

    for (size_t i = 0; i < count; i++) {
        json_array_append_new(list, must(json_object()));
        write_item(json_array_get(list, i), (const char *)items + i * size);
    }
    json_object_set_new(object, key, list);
}

static bool says(const json_t *object, const char *key, const char *word)
{
    return strcmp(json_get_word(object, key), word) == 0;
}

static void read_process(const json_t *from, struct process *process)
{
    char *comm = must(json_get_text(from, "comm"));

    process->pid = (pid_t)json_get_number(from, "pid");
    snprintf(process->comm, sizeof(process->comm), "%s", comm);
    free(comm);
}

static void write_process(json_t *to, const void *from)
{
    json_set_number(to, "pid", ((const struct process *)from)->pid);
    json_set_text(to, "comm", ((const struct process *)from)->comm);
}

static void read_handle(const json_t *from, void *to)
{
    struct snapshot_handle *handle = to;

    handle->id = json_get_number(from, "id");
    snprintf(handle->flags, sizeof(handle->flags), "%s", json_get_word(from, "flags"));
    read_process(from, &handle->opener);
}

static void write_handle(json_t *to, const void *from)
{
    const struct snapshot_handle *handle = from;

    json_set_number(to, "id", handle->id);
    json_set_text(to, "flags", handle->flags);
    write_process(to, &handle->opener);
}

static void read_lock(const json_t *from, void *to)
{
    struct snapshot_lock *lock = to;

    lock->span.family = says(from, "type", "flock") ? LOCK_FLOCK : LOCK_FCNTL;
    lock->span.exclusive = says(from, "mode", "write");
    lock->span.start = json_get_number(from, "start");
    lock->span.end =
        json_is_null(json_object_get(from, "end")) ? LOCK_END : json_get_number(from, "end");
    lock->handle = json_get_number(from, "handle");
    read_process(from, &lock->process);
}

static void write_lock(json_t *to, const void *from)
{
    const struct snapshot_lock *lock = from;

    event_lock_to_json(to, &lock->span);
    write_process(to, &lock->process);
    json_set_number(to, "handle", lock->handle);
}

static void write_holder(json_t *to, const void *from)
{
    const struct holder *holder = from;
    json_int_t id = (json_int_t)holder->description.id;

    write_process(to, &holder->process);
    json_set_text(to, "kind", holder_kind_name(holder->kind));
    json_object_set_new(to, "fd",
                        holder->kind == HOLDER_FD ? json_integer(holder->fd) : json_null());
    if (holder->process.tid)
        json_set_number(to, "tid", holder->process.tid);
    if (*holder->group)
        json_set_text(to, "group", holder->group);
    if (holder->other_namespace)
        json_object_set_new(to, "other_namespace", json_true());
    if (holder->kind == HOLDER_LOOP)
        json_set_text(to, "device", text_label("/dev/%s", holder->process.comm).text);
    if (holder->kind == HOLDER_IO_URING)
        json_set_number(to, "ring_fd", holder->fd);
    if (holder->kind == HOLDER_MOUNT)
        json_set_text(to, "mountpoint", holder->mount_point);
    if (holder->master)
        json_object_set_new(to, "master", json_true());
    if (holder->kind != HOLDER_FD)
        return;
    json_set_text(to, "flags", text_open_flags(holder->description.flags).text);
    json_set_number(to, "offset", holder->description.offset);
    json_object_set_new(to, "cloexec", json_boolean(holder->cloexec));
    json_object_set_new(to, "description",
                        id == DESCRIPTION_UNKNOWN ? json_null() : json_integer(id));
}

static void read_hidden_name(const json_t *from, void *to)
{
    struct snapshot_hidden_name *name = to;

    name->path = must(json_get_text(from, "path"));
    name->old_path = must(json_get_text(from, "old_path"));
    name->time = json_number_value(json_object_get(from, "time"));
    read_process(from, &name->remover);
}

static void write_hidden_name(json_t *to, const void *from)
{
    const struct snapshot_hidden_name *name = from;

    json_set_path(to, name->path);
    json_set_text(to, "old_path", name->old_path);
    write_process(to, &name->remover);
    json_object_set_new(to, "time", json_real(name->time));
}

static void read_name(const json_t *from, void *to)
{
    *(char **)to = must(json_get_text(from, "path"));
}

static void write_name(json_t *to, const void *from)
{
    json_set_path(to, *(char *const *)from);
}

static void read_inode(const json_t *from, void *to)
{
    const json_t *unlinked = json_object_get(from, "unlinked");
    struct snapshot_inode *inode = to;

    inode->key.ino = json_get_number(from, "ino");
    inode->path = must(json_get_text(from, "path"));
    while (inode->type < S_IFMT && !says(from, "type", text_file_type(inode->type)))
        inode->type += S_IFIFO; /* the lowest bit of S_IFMT */
    while (inode->state < STATE_PINNED && !says(from, "state", event_state_name(inode->state)))
        inode->state++;
    read_numbers(from, counts, inode);
    inode->unlinked = unlinked;
    inode->unlink_time = json_number_value(json_object_get(unlinked, "time"));
    read_process(unlinked, &inode->unlinker);
    inode->hidden =
        read_list(from, "hidden", &inode->hidden_count, sizeof(*inode->hidden), read_hidden_name);
    inode->names = read_list(from, "names", &inode->name_count, sizeof(char *), read_name);
    inode->handles =
        read_list(from, "handles", &inode->handle_count, sizeof(*inode->handles), read_handle);
    inode->locks = read_list(from, "locks", &inode->lock_count, sizeof(*inode->locks), read_lock);
    inode->waiters =
        read_list(from, "waiters", &inode->waiter_count, sizeof(*inode->locks), read_lock);
}

static void write_inode(json_t *to, const void *from)
{
    const struct snapshot_inode *inode = from;

    json_object_set_new(to, "ino",
                        inode->key.device == DEVICE_MADE_UP
                            ? json_null()
                            : json_integer((json_int_t)inode->key.ino));
    json_set_path(to, inode->path);
    json_set_text(to, "type", snapshot_type_name(inode));
    json_set_text(to, "state", event_state_name(inode->state));
    write_numbers(to, counts, inode);
    if (inode->unlinked) {
        json_t *unlinked = must(json_object());

        write_process(unlinked, &inode->unlinker);
        json_object_set_new(unlinked, "time", json_real(inode->unlink_time));
        json_object_set_new(to, "unlinked", unlinked);
    }
    if (inode->hidden_count)
        write_list(to, "hidden", inode->hidden, inode->hidden_count, sizeof(*inode->hidden),
                   write_hidden_name);
    if (inode->key.device != DEVICE_MADE_UP)
        json_set_text(to, "device",
                      text_label("%u:%u", major(inode->key.device), minor(inode->key.device)).text);
    if (inode->address)
        json_set_text(to, "address", inode->address);
    if (inode->peer)
        json_set_number(to, "peer", (int64_t)inode->peer);
    write_list(to, "names", inode->names, inode->name_count, sizeof(char *), write_name);
    write_list(to, "handles", inode->handles, inode->handle_count, sizeof(*inode->handles),
               write_handle);
    write_list(to, "locks", inode->locks, inode->lock_count, sizeof(*inode->locks), write_lock);
    write_list(to, "waiters", inode->waiters, inode->waiter_count, sizeof(*inode->locks),
               write_lock);
    write_list(to, "holders", inode->holders, inode->holder_count, sizeof(*inode->holders),
               write_holder);
    json_set_number(to, "unseen_handles", inode->unseen_handles);
}

static void read_problem(const json_t *from, void *to)
{
    *(char **)to = must(strdup(json_string_value(from) ?: ""));
}

struct snapshot snapshot_from_json(const json_t *status, dev_t device)
{
    struct snapshot snapshot = {.mountpoint = must(json_get_text(status, "mountpoint")),
                                .image = must(json_get_text(status, "image")),
                                .store_error = must(json_get_text(status, "store_error")),
                                .nfs = says(status, "semantics", "nfs"),
                                .version = json_get_number(status, "version")};

    read_numbers(status, totals, &snapshot);
    snapshot.problems =
        read_list(status, "problems", &snapshot.problem_count, sizeof(char *), read_problem);
    snapshot.inodes =
        read_list(status, "inodes", &snapshot.inode_count, sizeof(*snapshot.inodes), read_inode);
    for (size_t i = 0; i < snapshot.inode_count; i++)
        snapshot.inodes[i].key.device = device;
    snapshot_sort(&snapshot);
    return snapshot;
}

static void write_hint(json_t *to, const void *from)
{
    const struct snapshot_hint *hint = from;

    json_set_text(to, "kind", "in_flight");
    write_process(to, &hint->process);
    json_set_number(to, "fd", hint->fd);
    json_set_number(to, "count", hint->count);
}

static void write_covered_file(json_t *to, const void *from)
{
    json_set_path(to, ((const struct covered_file *)from)->path);
    json_set_number(to, "bytes", ((const struct covered_file *)from)->bytes);
}

static void write_covered(json_t *to, const void *from)
{
    const struct snapshot_covered *covered = from;

    json_set_text(to, "mountpoint", covered->point);
    json_set_number(to, "files", covered->files);
    json_set_number(to, "bytes", covered->bytes);
    json_object_set_new(to, "complete", json_boolean(covered->complete));
    write_list(to, "largest", covered->largest, MIN(covered->files, COVERED_SHOWN),
               sizeof(*covered->largest), write_covered_file);
}

static void write_filesystem(json_t *to, const void *from)
{
    const struct snapshot_filesystem *filesystem = from;

    json_set_text(to, "mountpoint", filesystem->point);
    json_set_text(to, "type", filesystem->type);
    set_if_known(to, "size_bytes", filesystem->size_bytes);
    set_if_known(to, "used_bytes", filesystem->used_bytes);
    json_set_number(to, "orphan_bytes", filesystem->orphan_bytes);
    json_set_number(to, "nameless_inodes", filesystem->nameless_inodes);
    json_set_number(to, "unsized_inodes", filesystem->unsized_inodes);
    write_list(to, "covered", filesystem->covered, filesystem->covered_count,
               sizeof(*filesystem->covered), write_covered);
}

static void write_holdings(json_t *status, const struct snapshot *snapshot)
{
    write_list(status, "inodes", snapshot->inodes, snapshot->inode_count, sizeof(*snapshot->inodes),
               write_inode);
    write_list(status, "skipped", snapshot->skipped, snapshot->skipped_count,
               sizeof(*snapshot->skipped), write_process);
    write_list(status, "hints", snapshot->hints, snapshot->hint_count, sizeof(*snapshot->hints),
               write_hint);
    json_set_number(status, "unreadable_processes", snapshot->unreadable);
}

json_t *snapshot_query_to_json(const struct snapshot *snapshot)
{
    json_t *answer = must(json_pack("{sn}", "mountpoint"));

    if (*snapshot->mountpoint)
        json_set_text(answer, "mountpoint", snapshot->mountpoint);
    set_if_known(answer, "size_bytes", snapshot->size_bytes);
    set_if_known(answer, "used_bytes", snapshot->used_bytes);
    json_set_number(answer, "orphan_bytes", snapshot->orphan_bytes);
    json_set_number(answer, "nameless_inodes", snapshot->nameless_inodes);
    write_list(answer, "filesystems", snapshot->filesystems, snapshot->filesystem_count,
               sizeof(*snapshot->filesystems), write_filesystem);
    write_holdings(answer, snapshot);
    for (size_t i = 0; i < snapshot->inode_count; i++)
        for (size_t j = 0; j < snapshot->filesystem_count; j++)
            if (snapshot->inodes[i].filesystem == snapshot->filesystems[j].device)
                json_set_text(json_array_get(json_object_get(answer, "inodes"), i), "mountpoint",
                              snapshot->filesystems[j].point);
    return answer;
}

json_t *snapshot_to_json(const struct snapshot *snapshot)
{
    json_t *status = must(json_pack("{sn sn sn}", "mountpoint", "image", "store_error"));

    json_set_text(status, "mountpoint", snapshot->mountpoint);
    if (*snapshot->image)
        json_set_text(status, "image", snapshot->image);
    if (*snapshot->store_error)
        json_set_text(status, "store_error", snapshot->store_error);
    json_set_text(status, "semantics", snapshot->nfs ? "nfs" : "posix");
    write_numbers(status, totals, snapshot);
    write_holdings(status, snapshot);
    return status;
}
