#include "audit/open_files.h"

#include "base/memory.h"
#include "client/feed.h"

#include <fcntl.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <utlist.h>

struct open_file *open_file_find(const struct open_files *files, uint64_t ino)
{
    struct open_file *file;

    HASH_FIND(hh, files->files, &ino, sizeof(ino), file);
    return file;
}

struct open_handle *open_handle_find(const struct open_files *files, uint64_t id)
{
    struct open_handle *handle;

    HASH_FIND(hh, files->handles, &id, sizeof(id), handle);
    return handle;
}

bool is_write_by_other(const struct open_file *file, const struct event *event)
{
    return event->type == EVENT_WRITE && event->length > 0 && file && file->deleted.seq &&
           event->process.pid && event->process.pid != file->deleted.process.pid;
}

static void add_handle(struct open_files *files, struct open_file *file, const struct event *event)
{
    struct open_handle *handle = must(calloc(1, sizeof(*handle)));

    if (!file) {
        file = must(calloc(1, sizeof(*file)));
        file->ino = event->ino;
        HASH_ADD(hh, files->files, ino, sizeof(file->ino), file);
    }
    handle->opened = feed_keep_event(event);
    HASH_ADD(hh, files->handles, opened.handle, sizeof(event->handle), handle);
    DL_APPEND(file->handles, handle);
}

/* A temporary file is unlinked while empty, by its opener or open to be read. A log appends. */
static void note_unlink(struct open_file *file, const struct event *event)
{
    const struct open_handle *handle;
    bool readable = false;

    DL_FOREACH(file->handles, handle) {
        int flags = handle->opened.flags;

        readable |= (flags & O_ACCMODE) != O_WRONLY && !(flags & O_APPEND);
        file->deleted_by_opener |= handle->opened.process.pid == event->process.pid;
    }
    if (!file->handles || (event->bytes == 0 && (readable || file->deleted_by_opener)))
        return;
    file->deleted = feed_keep_event(event);
    evidence_add(&file->history, &file->handles->prev->opened);
    evidence_add(&file->history, event);
}

static void replace(struct event *kept, const struct event *event)
{
    feed_drop_event(kept);
    *kept = feed_keep_event(event);
}

void open_files_before(struct open_files *files, const struct event *event)
{
    struct open_file *file = open_file_find(files, event->ino);
    struct open_handle *handle = open_handle_find(files, event->handle);

    if (file)
        file->bytes = event->bytes;
    if (event->type == EVENT_OPEN) {
        add_handle(files, file, event);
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
        note_unlink(file, event);
    }
    if (file && (event->type == EVENT_FREE ||
                 (is_write_by_other(file, event) && file->history.count < EVIDENCE_MAX - 1)))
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
    free(handle);
}

static void remove_file(struct open_files *files, struct open_file *file)
{
    while (file->handles)
        remove_handle(files, file, file->handles);
    HASH_DEL(files->files, file);
    evidence_clear(&file->history);
    feed_drop_event(&file->deleted);
    free(file);
}

void open_files_after(struct open_files *files, const struct event *event)
{
    struct open_file *file = open_file_find(files, event->ino);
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
