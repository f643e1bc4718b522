/*
 * The events of a folder on any filesystem, from inotify. The kernel reports a description's
 * release and an inode's end there, but nothing of flush, forget or locks. The counts come from
 * /proc.
 */
#pragma once

#include "snapshot/tables.h"

struct notifier {
    int fd; /* or -1, if the system has no inotify to spare */
    struct watched *files;
    size_t file_count;
    struct notice *notices; /* read, and not yet made into events */
    size_t notice_count;
    struct snapshot tables; /* as of the last notifier_collect() */
    bool whole;             /* those have every file of the folder */
    bool complete;          /* that call can have missed no release and no free */
};

void notifier_open(struct notifier *notifier, const char *folder);
void notifier_close(struct notifier *notifier);

/* Hands over the events since the last call, and starts to watch the files that are new. */
void notifier_collect(struct notifier *notifier, const struct tables_request *request,
                      void (*take)(void *context, const struct event *event), void *context);
