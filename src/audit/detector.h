/*
 * A detector finds one kind of mistake from a run's events, snapshots and traced calls, whatever
 * their source. Each is a file in detectors/.
 */
#pragma once

#include "audit/open_files.h"
#include "snapshot/snapshot.h"
#include "tracer/tasks.h"

/* ROW(x) stands for detector_x. They are called in this order. */
#define DETECTORS(ROW)       \
    ROW(descriptor_leaked)   \
    ROW(lock_lost)           \
    ROW(deleted_held)        \
    ROW(write_after_unlink)  \
    ROW(close_error_ignored) \
    ROW(double_close)        \
    ROW(close_retried)       \
    ROW(never_closed)        \
    ROW(missing_cloexec)     \
    ROW(busy_executable)     \
    ROW(lock_file_race)      \
    ROW(sync_error_ignored)  \
    ROW(unsynced_rename)     \
    ROW(removed_while_open)

#define NUMBER_DETECTOR(name) DETECTOR_##name,
enum {
    DETECTORS(NUMBER_DETECTOR) DETECTOR_COUNT
};

/* What is the same for every run. */
struct detection_options {
    struct findings *findings;
    unsigned kinds;      /* a bit for each detector that is wanted */
    bool chose_kinds;    /* the user did */
    uint64_t held_bytes; /* --held-bytes and --held-ms */
    int64_t held_ns;
};

/* The call that a repeat makes fail, once it has come. */
struct strike {
    struct process process; /* its pid is 0 until then */
    struct inode_key key;
    const char *call; /* "close", "fsync"; or one that cannot report, such as "dup2" or "exit" */
    int error;        /* that the program was given, or 0 if it could not be */
    const struct stack *stack, *opened;
    bool reported;          /* by the end, the program had said that something was wrong */
    struct process dropper; /* who succeeded although the process had failed; or pid 0 */
};

/* What the detectors know of one run. */
struct detection {
    const struct detection_options *options;
    enum failure failure;
    struct strike strike;
    struct tasks *tasks; /* NULL if it is not traced */
    bool here;           /* it is not on the scratch mount */
    dev_t mount;         /* otherwise, that one's device */
    const char *folder;  /* paths are shown from there; see detection_path() */
    bool ended;          /* the command has ended */
    bool succeeded;
    int64_t now_ns; /* the time of the event or the call, or of the latest tick */

    struct inode_key key;  /* the file of the current event, */
    struct origin *origin; /* and the call that caused it, or NULL */
    struct open_files files;

    size_t current; /* the detector that is being called */
    struct detector_state *states[DETECTOR_COUNT];
};

/* Any callback can be NULL. */
struct detector {
    struct kind kind;
    size_t state_size; /* for state_get(); 0 if it keeps nothing */
    void (*event)(struct detection *run, const struct event *event);

    /* These three are those of the tracer's listener. */
    void (*before)(struct detection *run, struct call *call);
    void (*after)(struct detection *run, struct call *call);
    void (*released)(struct detection *run, const struct traced_description *description);

    /* Many times a second, and after the run. Returns whether it wants a snapshot of the mount. */
    bool (*tick)(struct detection *run);
    void (*inode)(struct detection *run, const struct snapshot_inode *inode); /* of a snapshot */

    /* For each state that is left after the run, oldest first. It frees what the state owns. */
    void (*end)(struct detection *run, void *state);
};

#define DECLARE_DETECTOR(name) extern const struct detector detector_##name;
DETECTORS(DECLARE_DETECTOR)
extern const struct detector *const detectors[DETECTOR_COUNT];

/*
 * A detector's own memory: state_size bytes for each process and file, or for ANY of either.
 * state_get() makes a zeroed one where state_find() would give NULL.
 */
#define ANY (-1)
#define ANY_FILE ((struct inode_key){DEVICE_MADE_UP, 0})
#define DESCRIPTION_KEY(description) ((struct inode_key){DEVICE_MADE_UP, (description)->id})
void *state_find(struct detection *run, int64_t pid, struct inode_key key);
void *state_get(struct detection *run, int64_t pid, struct inode_key key);
void state_remove(struct detection *run, void *state);

/* The oldest after NULL, and NULL after the newest. */
void *state_next(const struct detection *run, void *state);

/* Whether it is a file or directory that is audited: on the mount, or on any real filesystem. */
bool detection_covers(const struct detection *run, const struct file_facts *facts,
                      const char *path);

/* An absolute path as findings show it. It points into its argument, or is a constant. */
const char *detection_path(const struct detection *run, const char *path);

/*
 * Adds a finding of the detector's kind, or counts it with an earlier one from the same place. It
 * copies the path and evidence, which stay the caller's.
 */
void detector_report(struct detection *run, struct finding finding);

/* For the sources: each calls every detector that the run has. */
void detectors_event(struct detection *run, const struct event *event, dev_t device,
                     struct origin *origin);
void detectors_before(struct detection *run, struct call *call);
void detectors_after(struct detection *run, struct call *call);
void detectors_released(struct detection *run, const struct traced_description *description);
bool detectors_tick(struct detection *run);
void detectors_snapshot(struct detection *run, const struct snapshot *snapshot);
void detectors_end(struct detection *run);
