/*
 * Reads and writes are not traced, since a stop at each would make a program many times slower. The
 * few that matter, of a deleted file or of one whose lock was lost, are learned of in other ways:
 * from inotify, and for a mapping from the marks that the processor leaves on its pages.
 */
#pragma once

#include "audit/call_events.h"

struct watches {
    struct call_events *events;
    bool writes_unseen; /* no other source has them */
    int inotify;        /* 0 until it is needed */
    struct watch *all;
    struct watch *by_number;
    int64_t next_search_ns;
};

/* Before the detectors hear of a call or of a free, so that they know what led up to it. */
void watches_catch_up(struct watches *watches, const struct call *call);

/* Once the detectors have had the call's events. */
void watches_after(struct watches *watches, const struct call *call);
void watches_released(struct watches *watches, const struct traced_description *description);

/* Also finds the files that some other program has deleted. */
void watches_tick(struct watches *watches);
void watches_clear(struct watches *watches);
