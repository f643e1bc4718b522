#include "audit/open_files.h"

#include "base/memory.h"
#include "client/feed.h"

#include <sys/param.h>
#include <utlist.h>

struct ledger_file *ledger_file(const struct ledger *ledger, uint64_t ino)
{
    struct ledger_file *file;

    HASH_FIND(hh, ledger->files, &ino, sizeof(ino), file);
    return file;
}

struct ledger_handle *ledger_handle(const struct ledger *ledger, const struct event *event)
{
    const struct ledger_file *file = ledger_file(ledger, event->ino);
    struct ledger_handle *handle;

    DL_FOREACH(file ? file->handles : NULL, handle)
        if (handle->opened.handle == event->handle)
            break;
    return handle;
}

static void add_handle(struct ledger *ledger, const struct event *event)
{
    struct ledger_file *file = ledger_file(ledger, event->ino);
    struct ledger_handle *handle = must(calloc(1, sizeof(*handle)));

    if (!file) {
        file = must(calloc(1, sizeof(*file)));
        file->ino = event->ino;
        HASH_ADD(hh, ledger->files, ino, sizeof(file->ino), file);
    }
    handle->opened = feed_keep_event(event);
    DL_PREPEND(file->handles, handle);
}

static void replace(struct event *kept, const struct event *event)
{
    feed_drop_event(kept);
    *kept = feed_keep_event(event);
}

void ledger_before(struct ledger *ledger, const struct event *event)
{
    struct ledger_handle *handle = event->handle ? ledger_handle(ledger, event) : NULL;

    if (event->type == EVENT_OPEN) {
        add_handle(ledger, event);
    } else if (handle && event->type == EVENT_LOCK) {
        replace(&handle->locked, event);
    } else if (handle && event->type == EVENT_WRITE && event->length > 0) {
        struct span *span = &handle->unflushed;

        span->start = span->end ? MIN(span->start, event->offset) : event->offset;
        span->end = MAX(span->end, event->offset + event->length);
        replace(&handle->written, event);
    }
}

static void free_handle(struct ledger_handle *handle)
{
    feed_drop_event(&handle->opened);
    feed_drop_event(&handle->written);
    feed_drop_event(&handle->locked);
    free(handle);
}

void ledger_after(struct ledger *ledger, const struct event *event)
{
    struct ledger_file *file = ledger_file(ledger, event->ino);
    struct ledger_handle *handle = event->handle ? ledger_handle(ledger, event) : NULL;

    if (handle && (event->unsynced || event->type == EVENT_FSYNC))
        handle->unflushed = (struct span){0};
    if (file && handle && event->type == EVENT_RELEASE) {
        DL_DELETE(file->handles, handle);
        free_handle(handle);
    }
    if (file && !file->handles && !file->deleted) {
        HASH_DEL(ledger->files, file);
        free(file);
    }
}

void ledger_clear(struct ledger *ledger)
{
    struct ledger_file *file = ledger->files;

    HASH_CLEAR(hh, ledger->files);
    while (file) {
        struct ledger_file *next = file->hh.next;
        struct ledger_handle *handle, *after;

        DL_FOREACH_SAFE(file->handles, handle, after)
            free_handle(handle);
        free(file);
        file = next;
    }
}
