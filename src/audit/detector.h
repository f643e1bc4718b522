/*
 * A detector finds one kind of mistake from a run's events and snapshots, whatever their source.
 * Each is a file in detectors/, and docs/audit.md gives its rule in words.
 */
#pragma once

#include "audit/open_files.h"
#include "snapshot/snapshot.h"

/* ROW(x) stands for detector_x. They are called in this order. */
#define DETECTORS(ROW)      \
    ROW(descriptor_leaked)  \
    ROW(lock_lost)          \
    ROW(deleted_held)       \
    ROW(write_after_unlink) \
    ROW(close_error_ignored)

/* What the detectors know of one run. */
struct detection {
    struct findings *findings;
    uint64_t held_bytes; /* --held-bytes and --held-ms */
    int64_t held_ns;
    bool is_repeat; /* one close is made to fail */
    bool ended;     /* the command has ended */
    bool succeeded;
    int64_t now_ns; /* the time of the event, or of the latest tick */
    struct open_files files;
    const struct detector *detector; /* the one that is being called */
    struct detector_state *states;
};

/* Any callback can be NULL. */
struct detector {
    const char *name, *title; /* of its kind of finding; the title is for --help */
    const char *fix, *lesson; /* printed under each finding: advice, and the name of a lesson */
    bool for_repeats;  /* it sees the repeat runs of --fail-close, in place of the first run */
    size_t state_size; /* for state_get(); 0 if it keeps nothing between events */
    void (*event)(struct detection *run, const struct event *event);
    /* Asked of each state as time passes. A snapshot is always taken after the first run. */
    bool (*wants_snapshot)(struct detection *run, void *state);
    void (*inode)(struct detection *run, const struct snapshot_inode *inode); /* of a snapshot */
    /* For each state that is left after the run, oldest first. It frees what the state owns. */
    void (*end)(struct detection *run, void *state);
};

#define DECLARE_DETECTOR(name) extern const struct detector detector_##name;
DETECTORS(DECLARE_DETECTOR)
extern const struct detector *const detectors[]; /* ends with NULL */

/*
 * A detector's own memory: state_size bytes for each process and inode, or for ANY of either.
 * state_get() makes a zeroed one where state_find() would give NULL.
 */
#define ANY (-1)
void *state_find(struct detection *run, int64_t pid, int64_t ino);
void *state_get(struct detection *run, int64_t pid, int64_t ino);
void state_remove(struct detection *run, void *state);

/* Adds a finding of the detector's kind. It copies the path and evidence, which stay the caller's.
 */
void detector_report(struct detection *run, struct finding finding);

/* For the source: each calls every detector. */
void detectors_event(struct detection *run, const struct event *event);
bool detectors_want_snapshot(struct detection *run, int64_t now_ns);
void detectors_snapshot(struct detection *run, const struct snapshot *snapshot);
void detectors_end(struct detection *run);
