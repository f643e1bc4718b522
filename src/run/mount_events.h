/* What a lastclosefs mount made of a traced call. */
#pragma once

#include "script/run/monitor.h"
#include "tracer/tasks.h"

#define WATCHED_MOUNTS_MAX 8

struct mount_events {
    struct watched_mount {
        dev_t device;
        char *point;
        struct monitor *monitor; /* from the first call that concerns it */
        bool failed;
    } mounts[WATCHED_MOUNTS_MAX];
    size_t count;
};

/* Finds the mounts that we may look into. */
void mount_events_start(struct mount_events *events);
void mount_events_clear(struct mount_events *events);

/* Before the call is made: begins to listen to a mount that it concerns. */
void mount_events_prepare(struct mount_events *events, const struct call *call);

/* After it. Adds what it caused to the lines and the JSON array; either may be NULL. */
void mount_events_collect(struct mount_events *events, const struct call *call, struct lines *lines,
                          json_t *list);
