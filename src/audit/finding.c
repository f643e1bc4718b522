#include "audit/finding.h"

#include "client/feed.h"

#include <stdlib.h>

void evidence_add(struct evidence *evidence, const struct event *event)
{
    if (event->seq && evidence->count < EVIDENCE_MAX)
        evidence->events[evidence->count++] = feed_keep_event(event);
}

void evidence_clear(struct evidence *evidence)
{
    while (evidence->count > 0)
        feed_drop_event(&evidence->events[--evidence->count]);
}

void findings_clear(struct findings *findings)
{
    for (size_t i = 0; i < findings->count; i++) {
        free((char *)findings->items[i].path);
        evidence_clear(&findings->items[i].evidence);
    }
    free(findings->items);
}
