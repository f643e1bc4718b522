#include "audit/open_files.h"

#include "base/memory.h"
#include "client/feed.h"

#include <fcntl.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <utlist.h>

struct open_file *open_file_find(const struct open_files *files, struct inode_key key)
{
    struct open_file *file;

    HASH_FIND(hh, files->files, &key, sizeof(key), file); /* NOLINT(clang-analyzer-*) */
    return file;
}

struct open_handle *open_handle_find(const struct open_files *files, uint64_t id)
{
    struct open_handle *handle;

    HASH_FIND(hh, files->handles, &id, sizeof(id), handle);
    return handle;
}

bool is_lost_write(const struct open_file *file, const struct event *event)
{
    return event->type == EVENT_WRITE && file && file->deleted.seq && event->process.pid &&
           !event->error && (file->is_log || event->process.pid != file->deleted.process.pid);
}

bool is_use(const struct open_file *file, const struct event *event)
{
    return event->type == EVENT_READ && (!file->reads_watched || !event->handle || event->length);
}

static void add_handle(struct open_files *files, struct open_file *file, const struct event *event,
                       struct inode_key key, struct origin *origin)
{
    struct open_handle *handle = must(calloc(1, sizeof(*handle)));

    if (!file) {
        file = must(calloc(1, sizeof(*file)));
        file->key = key;
        HASH_ADD(hh, files->files, key, sizeof(key), file);
    }
    handle->opened = feed_keep_event(event);
    handle->opened_at = origin_hold(origin);
    HASH_ADD(hh, files->handles, opened.handle, sizeof(event->handle), handle);
    DL_APPEND(file->handles, handle);
}

/*
 * A temporary file is unlinked while empty, and is open to be read or is unlinked by its opener.
 * But what is open only for appending is a log.
 */
static void note_unlink(struct open_file *file, const struct event *event, struct origin *origin)
{
    const struct open_handle *handle;
    bool reads = false, reads_at_will = false;

    DL_FOREACH(file->handles, handle) {
        int flags = handle->opened.flags;

        reads |= (flags & O_ACCMODE) != O_WRONLY;
        reads_at_will |= (flags & O_ACCMODE) != O_WRONLY && !(flags & O_APPEND);
        file->appends |= flags & O_APPEND;
        file->deleted_by_opener |= handle->opened.process.pid == event->process.pid;
    }
    file->is_log = !reads || (file->appends && event->bytes > 0);
    if (!file->handles || file->deleted.seq ||
        (event->bytes == 0 &&
         (reads_at_will || (file->deleted_by_opener && (reads || !file->appends)))))
        return;
    file->deleted = feed_keep_event(event);
    file->deleted_at = origin_hold(origin);
    file->opened_at = origin_hold(file->handles->prev->opened_at);
    evidence_add(&file->history, &file->handles->prev->opened);
    evidence_add(&file->history, event);
}

static void replace(struct event *kept, const struct event *event)
{
    feed_drop_event(kept);
    *kept = feed_keep_event(event);
}

void open_files_before(struct open_files *files, const struct event *event, struct inode_key key,
                       struct origin *origin)
{
    struct open_file *file = open_file_find(files, key);
    struct open_handle *handle = open_handle_find(files, event->handle);

    if (file)
        file->bytes = event->bytes;
    if (event->type == EVENT_OPEN) {
        add_handle(files, file, event, key, origin);
    } else if (event->type == EVENT_FLUSH) {
        replace(&files->last_flush, event);
    } else if (handle && event->type == EVENT_LOCK) {
        replace(&handle->locked, event);
    } else if (handle && event->type == EVENT_WRITE && event->length > 0) {
        struct byte_range *range = &handle->unflushed;

        range->start = range->end ? MIN(range->start, event->offset) : event->offset;
        range->end = MAX(range->end, event->offset + event->length);
        replace(&handle->written, event);
    } else if (file && event->type == EVENT_UNLINK && event->state == STATE_ORPHAN &&
               S_ISREG(event->mode)) {
        note_unlink(file, event, origin);
    }
    if (file && (event->type == EVENT_FREE ||
                 (is_lost_write(file, event) && file->history.count < EVIDENCE_MAX - 1)))
        evidence_add(&file->history, event);
}

static void remove_handle(struct open_files *files, struct open_file *file,
                          struct open_handle *handle)
{
    DL_DELETE(file->handles, handle);
    HASH_DEL(files->handles, handle); /* NOLINT(clang-analyzer-*): it cannot follow uthash */
    feed_drop_event(&handle->opened);
    feed_drop_event(&handle->written);
    feed_drop_event(&handle->locked);
    origin_drop(handle->opened_at);
    free(handle);
}

static void remove_file(struct open_files *files, struct open_file *file)
{
    while (file->handles)
        remove_handle(files, file, file->handles);
    HASH_DEL(files->files, file);
    evidence_clear(&file->history);
    feed_drop_event(&file->deleted);
    origin_drop(file->opened_at);
    origin_drop(file->deleted_at);
    free(file);
}

void open_files_after(struct open_files *files, const struct event *event, struct inode_key key)
{
    struct open_file *file = open_file_find(files, key);
    struct open_handle *handle = open_handle_find(files, event->handle);

    if (handle && (event->unsynced || event->type == EVENT_FSYNC))
        handle->unflushed = (struct byte_range){0};
    if (file && handle && event->type == EVENT_RELEASE)
        remove_handle(files, file, handle);
    if (file && (event->type == EVENT_FREE || (!file->handles && !file->deleted.seq)))
        remove_file(files, file);
}

void open_files_clear(struct open_files *files)
{
    while (files->files)
        remove_file(files, files->files); /* NOLINT(clang-analyzer-*) */
    feed_drop_event(&files->last_flush);
}
