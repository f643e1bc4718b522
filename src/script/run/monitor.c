#include "script/run/monitor.h"

#include "base/json.h"
#include "base/memory.h"
#include "snapshot/take.h"

#include <stdlib.h>

static void clear(struct event_list *list)
{
    while (list->count > 0)
        feed_drop_event(&list->items[--list->count]);
}

struct monitor *monitor_open(const char *path)
{
    struct monitor *monitor = must(calloc(1, sizeof(*monitor)));

    monitor->has_daemon = true;
    monitor->connection.fd = -1;
    /* The daemon drops a client that has asked nothing after 5 s, and a first step can take longer.
     */
    if (feed_open(&monitor->feed, path) && connection_open(&monitor->connection, path) &&
        connection_ping(&monitor->connection)) {
        monitor->feed.connection.quiet = true; /* the runner says when the daemon stops answering */
        return monitor;
    }
    monitor_close(monitor);
    return NULL;
}

struct monitor *monitor_open_without_daemon(const char *path)
{
    struct monitor *monitor = must(calloc(1, sizeof(*monitor)));

    notifier_open(&monitor->notifier, path);
    return monitor;
}

void monitor_close(struct monitor *monitor)
{
    if (!monitor)
        return;
    if (monitor->has_daemon) {
        feed_close(&monitor->feed);
        connection_close(&monitor->connection);
    } else {
        notifier_close(&monitor->notifier);
    }
    clear(&monitor->events);
    clear(&monitor->inodes);
    snapshot_clear(&monitor->snapshot);
    free(monitor);
}

void monitor_begin(struct monitor *monitor)
{
    struct event_list *inodes = &monitor->inodes;
    size_t kept = 0;

    clear(&monitor->events);
    monitor->more_events = 0;
    for (size_t i = 0; i < inodes->count; i++) {
        if (inodes->items[i].state == STATE_FREED)
            feed_drop_event(&inodes->items[i]);
        else
            inodes->items[kept++] = inodes->items[i];
    }
    inodes->count = kept;
}

static void note_inode(struct event_list *inodes, const struct event *event)
{
    size_t i = 0;

    while (i < inodes->count && inodes->items[i].ino != event->ino)
        i++;
    if (event->ino == 0 || i == MONITOR_LIST_MAX)
        return;
    if (i == inodes->count)
        inodes->count++;
    else
        feed_drop_event(&inodes->items[i]);
    inodes->items[i] = feed_keep_event(event);
}

/* How the kernel cuts up one read or write is its own affair, and differs between versions. */
static void note_event(void *context, const struct event *event)
{
    struct monitor *monitor = context;
    struct event_list *events = &monitor->events;
    struct event *last = &events->items[events->count ? events->count - 1 : 0];

    if (monitor->wants && !monitor->wants(event, monitor->wants_context))
        return;
    note_inode(&monitor->inodes, event);
    if (events->count && (event->type == EVENT_READ || event->type == EVENT_WRITE) &&
        last->type == event->type && last->ino == event->ino) {
        last->length += event->length;
        last->bytes = event->bytes;
        last->error = last->error ? last->error : event->error;
    } else if (events->count < MONITOR_LIST_MAX) {
        events->items[events->count++] = feed_keep_event(event);
    } else {
        monitor->more_events++;
    }
}

bool monitor_catch_up(struct monitor *monitor)
{
    return !monitor->has_daemon || feed_catch_up(&monitor->feed, note_event, monitor);
}

bool monitor_finish(struct monitor *monitor, const struct tables_request *request)
{
    if (!monitor->has_daemon) {
        notifier_collect(&monitor->notifier, request, note_event, monitor);
        return true;
    }
    return monitor_catch_up(monitor) &&
           snapshot_ask(&monitor->snapshot, &monitor->connection, MONITOR_LIST_MAX);
}

bool monitor_sees(const struct monitor *monitor, enum event_type type)
{
    return monitor->has_daemon ||
           (monitor->notifier.complete && (type == EVENT_RELEASE || type == EVENT_FREE));
}

bool monitor_ask_with_closed(struct monitor *monitor, struct snapshot *snapshot)
{
    json_t *numbers = must(json_array());

    for (size_t i = 0; i < monitor->inodes.count; i++)
        json_array_append_new(numbers, json_integer((json_int_t)monitor->inodes.items[i].ino));
    return snapshot_ask_for(
        snapshot, &monitor->connection,
        must(json_pack("{si so}", "limit", MONITOR_LIST_MAX, "closed", numbers)));
}

bool monitor_add_fault(struct monitor *monitor, int error, int delay_ms, const char *path,
                       int64_t calls)
{
    json_t *rule = must(json_pack("{s:i}", "times", 1));

    if (error)
        json_set_number(rule, "errno", error);
    if (delay_ms)
        json_set_number(rule, "delay_ms", delay_ms);
    if (calls)
        json_set_number(rule, "calls", calls);
    if (path)
        json_set_text(rule, "path", path);
    return connection_tell(&monitor->connection, "fault-add", rule);
}
