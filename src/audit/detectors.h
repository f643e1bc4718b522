/*
 * Each detector sees every event of a run, in order, and is told of its end. docs/audit.md gives
 * their rules in words.
 */
#pragma once

#include "audit/open_files.h"
#include "client/connection.h"

struct thresholds {
    uint64_t held_bytes;
    int64_t held_ns;
};

/* What the detectors of one run share. */
struct inquiry {
    struct ledger ledger;
    struct connection connection;
    struct findings *findings;
    struct thresholds thresholds;
    struct event last_flush;
    struct lost_lock *lost_locks;
    struct deleted *deleted;
    struct strike *strike;
};

/* lost_lock.c */
void lost_lock_see(struct inquiry *inquiry, const struct event *event);
void lost_lock_end(struct inquiry *inquiry);

/* deleted.c. Holders can be named only while they hold, so it looks at them as time passes. */
void deleted_see(struct inquiry *inquiry, const struct event *event);
void deleted_tick(struct inquiry *inquiry);
void deleted_end(struct inquiry *inquiry);

/* leaked.c, once the command has ended. Waiting lets its children finish starting. */
void leaked_wait(struct inquiry *inquiry);
void leaked_end(struct inquiry *inquiry);

/* strike.c, in a run with a close made to fail. Returns whether that close came. */
void strike_see(struct inquiry *inquiry, const struct event *event);
bool strike_end(struct inquiry *inquiry, bool command_succeeded);
