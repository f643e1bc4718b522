#include "audit/call_events.h"

#include "base/clock.h"
#include "base/process.h"
#include "tracer/arguments.h"

#include <fcntl.h>
#include <sys/stat.h>

void call_events_emit(struct call_events *events, const struct traced_file *file,
                      struct event event, struct origin *origin)
{
    const struct file_facts *facts = &file->facts;

    event.seq = ++events->count;
    event.time_ns = clock_real_ns();
    event.ino = facts->key.ino;
    event.mode = facts->mode;
    event.nlink = (uint32_t)facts->nlink;
    event.opens = (uint32_t)file->descriptions;
    event.state = event.nlink ? STATE_LINKED : event.opens ? STATE_ORPHAN : STATE_FREED;
    event.bytes = facts->size ? facts->bytes : 0;
    event.path = detection_path(events->run, event.path ?: file->path);
    event.old_path = detection_path(events->run, event.old_path ?: "");
    detectors_event(events->run, &event, facts->key.device, origin);
}

static bool is_audited(const struct call_events *events,
                       const struct traced_description *description)
{
    return description && description->opened && S_ISREG(description->file->facts.mode) &&
           !(description->flags & O_PATH) &&
           detection_covers(events->run, &description->file->facts, description->file->path);
}

static void emit_for(struct call_events *events, struct call *call,
                     const struct traced_description *description, struct event event)
{
    if (!is_audited(events, description))
        return;
    event.process = task_identity(call->task);
    event.process.exiting = call->type == CALL_EXIT;
    event.handle = event.handle ?: description->id;
    event.flags = description->flags;
    call_events_emit(events, description->file, event, call->origin);
}

static bool still_has(const struct call *call, uint64_t description)
{
    FOR_EACH_DESCRIPTOR(each, call->task->table)
        if (each->description->id == description)
            return true;
    return false;
}

static void see_close(struct call_events *events, struct call *call,
                      const struct traced_description *closed)
{
    const struct open_handle *handle = open_handle_find(&events->run->files, closed->id);

    emit_for(events, call, closed,
             (struct event){.type = EVENT_FLUSH,
                            .unsynced = handle && handle->unflushed.end &&
                                        handle->written.process.pid == call->task->process->pid});
    for (size_t i = 0; i < call->lost_count; i++) {
        const struct traced_lock *lock = &call->lost[i];
        const struct open_handle *locker = open_handle_find(&events->run->files, lock->description);

        if (locker && locker->opened.ino == closed->file->facts.key.ino)
            emit_for(events, call, closed,
                     (struct event){.type = EVENT_UNLOCK,
                                    .handle = lock->description,
                                    .lock = lock->span,
                                    .cause = call->type == CALL_EXIT ? UNLOCK_EXIT : UNLOCK_FLUSH,
                                    .accident = still_has(call, lock->description)});
    }
}

static void see_write(struct call_events *events, struct call *call)
{
    struct descriptor_info info = {0};
    bool has_offset = strncmp(call->syscall->name, "pwrite", strlen("pwrite")) == 0 &&
                      (int64_t)call->arguments[3] >= 0;

    if (!is_audited(events, call->description))
        return;
    if (!has_offset)
        process_read_descriptor(call->task->tid, call->fd, &info);
    emit_for(events, call, call->description,
             (struct event){.type = EVENT_WRITE,
                            .length = call->result,
                            .offset = has_offset ? (int64_t)call->arguments[3]
                                                 : info.offset - call->result});
}

/* The file need not be open. */
static void emit_for_name(struct call_events *events, struct call *call,
                          const struct call_path *path, struct event event)
{
    struct traced_file *held = traced_file_find(&events->run->tasks->files, path->facts.key);
    struct traced_file file = {path->facts, .descriptions = held ? held->descriptions : 0};

    if (!S_ISREG(path->facts.mode) || !detection_covers(events->run, &path->facts, event.path))
        return;
    if (held && !held->facts.nlink)
        held->facts.size = path->facts.size, held->facts.bytes = path->facts.bytes;
    file.facts.nlink += (event.type == EVENT_LINK) - (event.type == EVENT_UNLINK);
    event.process = task_identity(call->task);
    call_events_emit(events, &file, event, call->origin);
}

static void see_names(struct call_events *events, struct call *call)
{
    const struct call_path *from = &call->paths[0], *to = &call->paths[1];
    const struct call_path *removed = call->type == CALL_UNLINK ? from : to;

    if (call->type == CALL_RENAME && inode_key_compare(from->facts.key, to->facts.key) == 0)
        return;
    if (call->type == CALL_UNLINK ||
        (call->type == CALL_RENAME && !(call_argument(call, 'x', 0) & RENAME_EXCHANGE)))
        emit_for_name(events, call, removed,
                      (struct event){.type = EVENT_UNLINK, .path = removed->absolute});
    if (call->type != CALL_UNLINK)
        emit_for_name(events, call, from,
                      (struct event){.type = call->type == CALL_LINK ? EVENT_LINK : EVENT_RENAME,
                                     .path = to->absolute,
                                     .old_path = from->absolute});
}

static void see_open(struct call_events *events, struct call *call,
                     const struct traced_description *description)
{
    emit_for(events, call, description, (struct event){.type = EVENT_OPEN});
    if (description->flags & O_TRUNC)
        emit_for(events, call, description, (struct event){.type = EVENT_TRUNCATE});
}

void call_events_after(struct call_events *events, struct call *call)
{
    const struct descriptor *made = table_find(call->task->table, call->made[0]);

    for (size_t i = 0; i < call->closed_count; i++)
        see_close(events, call, call->closed[i].description);
    if (call->type == CALL_SYNC)
        emit_for(events, call, call->description,
                 (struct event){.type = EVENT_FSYNC, .error = (int)-call->result});
    if (call->result < 0)
        return;
    if (call->type == CALL_OPEN && made)
        see_open(events, call, made->description);
    else if (call->type == CALL_WRITE && call->result > 0)
        see_write(events, call);
    else if (call->type == CALL_TRUNCATE)
        emit_for(events, call, call->description,
                 (struct event){.type = EVENT_TRUNCATE, .length = (int64_t)call->arguments[1]});
    else if (call->type == CALL_LOCK)
        emit_for(events, call, call->description,
                 (struct event){.type = call->unlocks ? EVENT_UNLOCK : EVENT_LOCK,
                                .lock = call->lock.span});
    else if (call->type == CALL_LINK || call->type == CALL_UNLINK || call->type == CALL_RENAME)
        see_names(events, call);
}

void call_events_released(struct call_events *events, const struct traced_description *description)
{
    struct traced_file file = *description->file;

    if (!open_file_find(&events->run->files, file.facts.key))
        return;
    file.descriptions--;
    call_events_emit(events, &file,
                     (struct event){.type = EVENT_RELEASE,
                                    .handle = description->id,
                                    .flags = description->flags},
                     NULL);
    if (!file.descriptions && open_file_find(&events->run->files, file.facts.key))
        call_events_emit(events, &file, (struct event){.type = EVENT_FREE}, NULL);
}
