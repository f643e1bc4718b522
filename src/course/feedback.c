#include "course/feedback.h"

#include "view/format.h"

#include <string.h>

static struct string describe_state(const struct monitor *monitor, const struct event *event)
{
    char name[256];

    text_escape_into(name, sizeof(name), *event->path ? event->path : "(no name)");
    if (event->state == STATE_FREED)
        return format_string("%s: freed", name);
    /* Only a daemon counts the opens of a descriptor that is in flight on a socket. */
    if (!monitor->has_daemon &&
        (monitor->notifier.tables.hint_count || (event->state == STATE_ORPHAN && !event->opens)))
        return format_string("%s: %s, opens unknown", name,
                             format_count(event->nlink, "link").text);
    return format_string(
        "%s: %s%s%s, %s", name, event->state == STATE_LINKED ? "" : event_state_name(event->state),
        event->state == STATE_LINKED ? "" : ", ", format_count(event->nlink, "link").text,
        format_count(event->opens, "open").text);
}

/* The events of one inode, from its first, and the state that they left it in. */
static struct string describe_inode(const struct monitor *monitor, size_t first)
{
    const struct event_list *events = &monitor->events;
    const struct event *last = &events->items[first];
    struct string names = format_string("%s", event_type_name(last->type));

    for (size_t i = first + 1; i < events->count; i++) {
        if (events->items[i].ino == last->ino) {
            last = &events->items[i];
            names = format_string("%s %s", names.text, event_type_name(last->type));
        }
    }
    return format_string("%-15s  %s", names.text, describe_state(monitor, last).text);
}

static bool is_first_of_inode(const struct event_list *events, size_t index)
{
    for (size_t i = 0; i < index; i++)
        if (events->items[i].ino == events->items[index].ino)
            return false;
    return true;
}

static void add_inodes(struct lines *lines, const struct monitor *monitor, bool with_space)
{
    const struct event_list *events = &monitor->events;
    struct label used = text_bytes(monitor->snapshot.used_bytes);
    struct string line = {""};

    for (size_t i = 0; i < events->count && !monitor->more_events; i++) {
        if (!is_first_of_inode(events, i))
            continue;
        if (i > 0)
            lines_add(lines, "%s", line.text);
        line = describe_inode(monitor, i);
    }
    if (monitor->more_events)
        line = format_string("%zu events", events->count + monitor->more_events);
    if (events->count && with_space)
        lines_add(lines, "%s; df %s", line.text, used.text);
    else if (events->count)
        lines_add(lines, "%s", line.text);
}

/* For these events, the name alone says too little. */
static void add_details(struct lines *lines, const struct event_list *events)
{
    for (size_t i = 0; i < events->count; i++) {
        struct event event = events->items[i];
        char detail[EVENT_DETAIL_SIZE];
        char comm[4 * COMM_SIZE];

        if (event.type != EVENT_UNLOCK && event.type != EVENT_LOCK && event.type != EVENT_WAIT &&
            event.type != EVENT_HIDE && (!event.error || event.type == EVENT_FAULT))
            continue;
        event.state = STATE_LINKED; /* the line above has the state */
        event_detail(&event, detail);
        text_escape_into(comm, sizeof(comm), event.process.comm);
        lines_add(lines, "%s%s%s: %s", event_type_name(event.type), *comm ? " by " : "", comm,
                  detail);
    }
}

void feedback_add_events(struct lines *lines, const struct monitor *monitor, bool with_space)
{
    add_inodes(lines, monitor, with_space);
    add_details(lines, &monitor->events);
}

struct lines feedback_lines(const struct runner *runner, const struct outcome *outcome)
{
    const struct monitor *monitor = runner->workspace->monitor;
    const char *side = script_side(runner->script);
    struct lines lines = {0};
    const char *reclaimed = strstr(outcome->log, "reclaimed ");

    if (reclaimed)
        lines_add(&lines, "lastclosefs: %.*s", (int)strcspn(reclaimed, "\n"), reclaimed);
    /* The opens that du itself makes are not shown. */
    if (monitor && outcome->call && outcome->step->verb->role != ROLE_DU) {
        feedback_add_events(&lines, monitor, monitor->has_daemon || runner->workspace->tmpfs);
    } else if (monitor && monitor->has_daemon && outcome->step->verb->role == ROLE_EVENTS &&
               !monitor->events.count) {
        lines_add(&lines, "%s%sno event: the filesystem hears nothing of it", side,
                  *side ? ": " : "");
    }
    if (outcome->excused && outcome->call)
        lines_add(&lines, "this disk is shared; on one of its own it would be %s",
                  outcome->wanted.text);
    else if (outcome->excused)
        lines_add(&lines, "an overlay reports %s here; other filesystems, %s", outcome->got.text,
                  outcome->wanted.text);
    return lines;
}
