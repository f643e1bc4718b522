/* deleted-held and write-after-unlink: the life of each file that was unlinked while it was open.
 */
#include "audit/detectors.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "client/feed.h"
#include "view/holders.h"
#include "view/phrases.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <utlist.h>

struct deleted {
    struct deleted *prev, *next;
    struct ledger_file *file;
    struct event unlink;
    struct evidence evidence;
    bool by_opener; /* who unlinked it had opened it */

    uint64_t bytes;
    int64_t unread_since_ns; /* the unlink, or the latest read */
    json_t *holders;         /* as they were once it had gone unread for too long */

    struct process writer; /* pid 0 until someone else writes */
    int64_t written;
    bool was_read; /* since then */
};

/* A temporary file is unlinked while empty, by its opener or open to be read. A log appends. */
static bool is_temporary(const struct ledger_file *file, const struct event *unlink,
                         bool *by_opener)
{
    const struct ledger_handle *handle;
    bool readable = false;

    DL_FOREACH(file->handles, handle) {
        readable |=
            (handle->opened.flags & O_ACCMODE) != O_WRONLY && !(handle->opened.flags & O_APPEND);
        *by_opener |= handle->opened.process.pid == unlink->process.pid;
    }
    return unlink->bytes == 0 && (readable || *by_opener);
}

static void begin(struct inquiry *inquiry, struct ledger_file *file, const struct event *event)
{
    bool by_opener = false;

    if (is_temporary(file, event, &by_opener))
        return;

    struct deleted *deleted = file->deleted = must(malloc(sizeof(*deleted)));
    *deleted = (struct deleted){.file = file,
                                .unlink = feed_keep_event(event),
                                .by_opener = by_opener,
                                .bytes = event->bytes,
                                .unread_since_ns = event->time_ns};
    evidence_add(&deleted->evidence, &file->handles->opened);
    evidence_add(&deleted->evidence, event);
    DL_APPEND(inquiry->deleted, deleted);
}

static bool is_overdue(const struct inquiry *inquiry, const struct deleted *deleted, int64_t now)
{
    const struct thresholds *thresholds = &inquiry->thresholds;

    /* One that its own opener unlinked while small, and then filled, was meant to have no name. */
    return deleted->bytes >= thresholds->held_bytes &&
           (deleted->unlink.bytes >= thresholds->held_bytes || !deleted->by_opener) &&
           now - deleted->unread_since_ns >= thresholds->held_ns;
}

static void report_held(struct inquiry *inquiry, const struct deleted *deleted, int64_t now)
{
    const json_t *holder = json_array_get(deleted->holders, 0); /* descriptors come first */
    const char *kind = json_get_word(holder, "kind");
    double seconds = (double)(now - deleted->unlink.time_ns) / NS_PER_S;
    struct phrase how = !holder                   ? phrase("by a holder that was not seen")
                        : holder_is(holder, "fd") ? phrase("by %s", phrase_reference(holder).text)
                                                  : phrase("only by a mapping");
    struct phrase detail = phrase("%s stayed taken for %.1f s after the unlink, held %s.",
                                  text_bytes(deleted->bytes).text, seconds, how.text);

    findings_add(inquiry->findings, FINDING_DELETED_HELD, deleted->unlink.path,
                 holder ? json_deep_copy(holder)
                        : process_to_json(&deleted->evidence.events[0].process),
                 detail.text,
                 json_pack("{sI sf ss?}", "bytes", (json_int_t)deleted->bytes, "seconds", seconds,
                           "held_by", holder ? kind : NULL),
                 &deleted->evidence);
}

static void report_written(struct inquiry *inquiry, const struct deleted *deleted)
{
    json_t *unlinker = process_to_json(&deleted->unlink.process);
    struct phrase detail = phrase("It wrote %s after %s had deleted the file, and nobody read it.",
                                  text_bytes(deleted->written).text, phrase_process(unlinker).text);

    findings_add(inquiry->findings, FINDING_WRITE_AFTER_UNLINK, deleted->unlink.path,
                 process_to_json(&deleted->writer), detail.text,
                 json_pack("{sI}", "bytes", (json_int_t)deleted->written), &deleted->evidence);
    json_decref(unlinker);
}

static void conclude(struct inquiry *inquiry, struct deleted *deleted, int64_t now)
{
    if (is_overdue(inquiry, deleted, now))
        report_held(inquiry, deleted, now);
    if (deleted->writer.pid && !deleted->was_read)
        report_written(inquiry, deleted);
    deleted->file->deleted = NULL;
    DL_DELETE(inquiry->deleted, deleted);
    feed_drop_event(&deleted->unlink);
    evidence_clear(&deleted->evidence);
    json_decref(deleted->holders);
    free(deleted);
}

static void see_write(struct deleted *deleted, const struct event *event)
{
    if (!event->process.pid || event->process.pid == deleted->unlink.process.pid || !event->length)
        return;
    if (!deleted->writer.pid)
        deleted->writer = event->process;
    deleted->written += event->length;
    if (deleted->evidence.count < EVIDENCE_MAX - 1)
        evidence_add(&deleted->evidence, event);
}

void deleted_see(struct inquiry *inquiry, const struct event *event)
{
    struct ledger_file *file = ledger_file(&inquiry->ledger, event->ino);
    struct deleted *deleted = file ? file->deleted : NULL;

    if (!deleted) {
        if (file && event->type == EVENT_UNLINK && event->state == STATE_ORPHAN &&
            S_ISREG(event->mode))
            begin(inquiry, file, event);
        return;
    }
    deleted->bytes = event->bytes;
    if (event->type == EVENT_WRITE) {
        see_write(deleted, event);
    } else if (event->type == EVENT_READ) {
        deleted->was_read |= deleted->writer.pid != 0;
        deleted->unread_since_ns = event->time_ns;
        json_decref(deleted->holders);
        deleted->holders = NULL;
    } else if (event->type == EVENT_FREE) {
        evidence_add(&deleted->evidence, event);
        conclude(inquiry, deleted, event->time_ns);
    }
}

/* It looks when half the time is up, so that one that only just passes the threshold is named. */
void deleted_tick(struct inquiry *inquiry)
{
    int64_t soon = clock_real_ns() + inquiry->thresholds.held_ns / 2;
    struct deleted *deleted;
    const json_t *inode;
    bool wanted = false;
    size_t i;

    DL_FOREACH(inquiry->deleted, deleted) {
        if (!deleted->holders && is_overdue(inquiry, deleted, soon)) {
            deleted->holders = must(json_array());
            wanted = true;
        }
    }

    json_t *status = wanted ? holders_status(&inquiry->connection, INT64_MAX) : NULL;
    json_array_foreach(json_object_get(status, "inodes"), i, inode) {
        struct ledger_file *file = ledger_file(&inquiry->ledger, json_get_number(inode, "ino"));

        if (file && file->deleted && json_array_size(file->deleted->holders) == 0)
            json_array_extend(file->deleted->holders, json_object_get(inode, "holders"));
    }
    json_decref(status);
}

void deleted_end(struct inquiry *inquiry)
{
    struct deleted *deleted, *next;

    deleted_tick(inquiry);
    DL_FOREACH_SAFE(inquiry->deleted, deleted, next)
        conclude(inquiry, deleted, clock_real_ns());
}
