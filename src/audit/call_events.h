/* Away from the mount there is no daemon, so the detectors' events are made from traced calls. */
#pragma once

#include "audit/detector.h"

struct call_events {
    struct detection *run;
    uint64_t count; /* so far */
};

void call_events_after(struct call_events *events, struct call *call);
void call_events_released(struct call_events *events, const struct traced_description *description);

/* Fills in what the file says of itself, and gives it to the detectors. */
void call_events_emit(struct call_events *events, const struct traced_file *file,
                      struct event event, struct origin *origin);
