/*
 * The events that a step caused, and the state that it left. A lastclosefs tells all of them, and
 * on another filesystem inotify tells some.
 */
#pragma once

#include "client/feed.h"
#include "script/run/notifier.h"

#define MONITOR_LIST_MAX 64

/* Events whose paths are our own copies. */
struct event_list {
    struct event items[MONITOR_LIST_MAX];
    size_t count;
};

struct monitor {
    bool has_daemon; /* then it has a feed and a connection, and otherwise a notifier */
    struct feed feed;
    struct connection connection;
    struct notifier notifier;
    bool (*wants)(const struct event *event, const void *context); /* NULL takes them all */
    const void *wants_context;
    struct event_list events; /* since monitor_begin(); a run of reads or of writes is one */
    size_t more_events;       /* that did not fit */
    struct event_list inodes; /* the latest event of each inode that has had one */
    struct snapshot snapshot; /* the daemon's, as of monitor_finish(), without holders */
};

/* Reports any failure. */
struct monitor *monitor_open(const char *path);
struct monitor *monitor_open_without_daemon(const char *path);
void monitor_close(struct monitor *monitor);

/* Forgets the last step's events, and the inodes that it freed. */
void monitor_begin(struct monitor *monitor);

/* Takes in the events of every request so far. Both return false if the daemon does not answer. */
bool monitor_catch_up(struct monitor *monitor);
bool monitor_finish(struct monitor *monitor, const struct tables_request *request);

/* Whether an event of that type is sure to have been seen, if the last step caused one. */
bool monitor_sees(const struct monitor *monitor, enum event_type type);

/* Fills in a snapshot that also lists those of `inodes` that are closed. Reports failure. */
bool monitor_ask_with_closed(struct monitor *monitor, struct snapshot *snapshot);

/*
 * Adds a rule that strikes once: an errno or 0, a delay or 0, a glob or NULL, and a set of calls or
 * 0 for close. Reports failure.
 */
bool monitor_add_fault(struct monitor *monitor, int error, int delay_ms, const char *path,
                       int64_t calls);
