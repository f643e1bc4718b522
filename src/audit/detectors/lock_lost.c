/* lock-lost: the daemon marks the accident; what is left to see is whether the process went on. */
#include "audit/detectors.h"

#include "base/clock.h"
#include "base/memory.h"
#include "view/phrases.h"

#include <utlist.h>

/* A process that closes its descriptors one by one as it finishes takes less than this. */
#define TIDYING_NS (100 * NS_PER_MS)

struct lost_lock {
    struct lost_lock *prev, *next;
    struct event unlock; /* its paths are not kept */
    struct evidence evidence;
    bool reported; /* once for a process and a file is enough */
};

static void drop(struct inquiry *inquiry, struct lost_lock *lost)
{
    DL_DELETE(inquiry->lost_locks, lost);
    evidence_clear(&lost->evidence);
    free(lost);
}

static void convict(struct inquiry *inquiry, struct lost_lock *lost)
{
    struct phrase detail =
        phrase("Its %s went when it closed another descriptor of the file, and it carried on.",
               event_lock_text(&lost->unlock.lock).text);

    findings_add(inquiry->findings, FINDING_LOCK_LOST, lost->evidence.events[0].path,
                 process_to_json(&lost->unlock.process), detail.text, NULL, &lost->evidence);
    lost->reported = true;
}

static void begin(struct inquiry *inquiry, const struct event *event)
{
    const struct ledger_handle *handle = ledger_handle(&inquiry->ledger, event);
    struct lost_lock *lost;

    DL_FOREACH(inquiry->lost_locks, lost)
        if (lost->unlock.ino == event->ino && lost->unlock.process.pid == event->process.pid)
            return;
    lost = must(calloc(1, sizeof(*lost)));
    lost->unlock = *event;
    if (handle && handle->locked.seq)
        evidence_add(&lost->evidence, &handle->locked);
    evidence_add(&lost->evidence, &inquiry->last_flush);
    evidence_add(&lost->evidence, event);
    DL_APPEND(inquiry->lost_locks, lost);
}

void lost_lock_see(struct inquiry *inquiry, const struct event *event)
{
    struct lost_lock *lost, *next;

    if (event->type == EVENT_UNLOCK) {
        if (event->accident)
            begin(inquiry, event);
        return;
    }
    DL_FOREACH_SAFE(inquiry->lost_locks, lost, next) {
        bool closes_it = event->type == EVENT_FLUSH && event->handle == lost->unlock.handle;
        bool intrudes = event->ino == lost->unlock.ino &&
                        (event->type == EVENT_LOCK || event->type == EVENT_WRITE);

        if (event->process.pid != lost->unlock.process.pid && !intrudes)
            continue;
        if (!lost->reported &&
            (event->type != EVENT_FLUSH || event->time_ns > lost->unlock.time_ns + TIDYING_NS)) {
            evidence_add(&lost->evidence, event);
            convict(inquiry, lost);
        }
        if (closes_it && (!lost->reported || event->process.exiting))
            drop(inquiry, lost);
    }
}

/* A process that outlives the command with the file still open has carried on too. */
void lost_lock_end(struct inquiry *inquiry)
{
    struct lost_lock *lost, *next;

    DL_FOREACH_SAFE(inquiry->lost_locks, lost, next) {
        if (!lost->reported && ledger_handle(&inquiry->ledger, &lost->unlock))
            convict(inquiry, lost);
        drop(inquiry, lost);
    }
}
