/*
 * The scratch mount of one run, and its events. It has two folders, the working directory and
 * TMPDIR, since some programs will not work in TMPDIR. Paths are shown without those.
 */
#pragma once

#include "audit/watches.h"
#include "client/feed.h"
#include "client/scratch.h"

struct workplace {
    struct detection *run;
    struct watches *watches;
    struct scratch scratch;
    char *point, *directory, *temporary;
    struct feed feed;
    struct connection connection;
    struct snapshot snapshot;
    bool broken; /* the daemon has stopped */

    uint64_t events, lost_events;
    uint64_t closes; /* that followed writes */
    bool close_failed;
};

/* `copy` is a directory to fill it from, or NULL. After a failure there is nothing to close. */
bool workplace_open(struct workplace *place, const char *options, const char *copy);

/* Returns false, having said why, if not all of its events were seen. */
bool workplace_close(struct workplace *place);

/* Has the daemon fail that close after writes, from 1. */
bool workplace_fail_close(struct workplace *place, uint64_t number);

/* Gives the detectors the events that have come. Returns whether there are more. */
bool workplace_take_events(struct workplace *place);

/* Likewise with the events of every call that has returned. */
void workplace_catch_up(struct workplace *place);

/* Whether a call has to do with the mount, so that it may have events. */
bool workplace_is_used_by(const struct workplace *place, const struct call *call);

void workplace_take_snapshot(struct workplace *place);

/* Lets every user in, for a program that gives up being root. */
void workplace_open_to_all(const struct workplace *place);
