#include "audit/finding.h"

#include "base/memory.h"
#include "client/feed.h"

#include <stdlib.h>
#include <string.h>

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

void findings_add(struct findings *findings, struct finding finding)
{
    if (findings->count == FINDINGS_MAX) {
        findings->omitted++;
        return;
    }
    if (!findings->items)
        findings->items = must_array(FINDINGS_MAX, sizeof(finding));
    finding.path = must(strdup(finding.path));
    for (size_t i = 0; i < finding.evidence.count; i++)
        finding.evidence.events[i] = feed_keep_event(&finding.evidence.events[i]);
    findings->items[findings->count++] = finding;
}

void findings_clear(struct findings *findings)
{
    for (size_t i = 0; i < findings->count; i++) {
        free((char *)findings->items[i].path);
        evidence_clear(&findings->items[i].evidence);
    }
    free(findings->items);
}
