#include "script/run/monitor.h"

#include "base/json.h"
#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

static void clear(struct event_list *list)
{
    while (list->count > 0)
        feed_drop_event(&list->items[--list->count]);
}

struct witness *witness_open(const char *path)
{
    struct witness *witness = must(calloc(1, sizeof(*witness)));

    witness->events.items = must(calloc(WITNESS_EVENTS_MAX, sizeof(struct event)));
    witness->inodes.items = must(calloc(WITNESS_INODES_MAX, sizeof(struct event)));
    witness->connection.fd = -1;
    if (feed_open(&witness->feed, path) && connection_open(&witness->connection, path))
        return witness;
    witness_close(witness);
    return NULL;
}

void witness_close(struct witness *witness)
{
    if (!witness)
        return;
    feed_close(&witness->feed);
    connection_close(&witness->connection);
    clear(&witness->events);
    clear(&witness->inodes);
    free(witness->events.items);
    free(witness->inodes.items);
    json_decref(witness->status);
    free(witness);
}

void witness_begin(struct witness *witness)
{
    struct event_list *inodes = &witness->inodes;
    size_t kept = 0;

    clear(&witness->events);
    witness->more_events = 0;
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
    if (event->ino == 0 || i == WITNESS_INODES_MAX)
        return;
    if (i == inodes->count)
        inodes->count++;
    else
        feed_drop_event(&inodes->items[i]);
    inodes->items[i] = feed_keep_event(event);
}

/* How the kernel cuts up one read or write is its own affair, and differs between versions. */
static void note_event(struct witness *witness, const struct event *event)
{
    struct event_list *events = &witness->events;
    struct event *last = &events->items[events->count ? events->count - 1 : 0];

    if (events->count && (event->type == EVENT_READ || event->type == EVENT_WRITE) &&
        last->type == event->type && last->ino == event->ino) {
        last->length += event->length;
        last->bytes = event->bytes;
        last->error = last->error ? last->error : event->error;
    } else if (events->count < WITNESS_EVENTS_MAX) {
        events->items[events->count++] = feed_keep_event(event);
    } else {
        witness->more_events++;
    }
}

static void note(void *context, const struct event *event)
{
    struct witness *witness = context;

    note_event(witness, event);
    note_inode(&witness->inodes, event);
}

bool witness_catch_up(struct witness *witness)
{
    return feed_catch_up(&witness->feed, note, witness);
}

bool witness_finish(struct witness *witness)
{
    if (!witness_catch_up(witness))
        return false;
    json_decref(witness->status);
    witness->status = connection_try(&witness->connection, "status",
                                     must(json_pack("{s:i}", "limit", WITNESS_INODES_MAX)));
    return witness->status;
}

bool witness_add_fault(struct witness *witness, int error, int delay_ms, const char *path)
{
    json_t *rule = must(json_pack("{s:i}", "times", 1));

    if (error)
        json_set_number(rule, "errno", error);
    if (delay_ms)
        json_set_number(rule, "delay_ms", delay_ms);
    if (path)
        json_set_text(rule, "path", path);
    return connection_tell(&witness->connection, "fault-add", rule);
}
