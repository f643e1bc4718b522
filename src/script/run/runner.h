/* Runs a script's steps, one at a time, on a workspace. What to show and when to stop is the
 * caller's.
 */
#pragma once

#include "script/run/hidden_names.h"
#include "script/run/judge.h"

/* One of the script's processes. */
struct script_process {
    struct subprocess subprocess;
    int64_t values[NAMES_MAX];
    bool names_descriptor[NAMES_MAX];
    char *pending;   /* the call that it was left in, as C */
    int64_t call_fd; /* the descriptor that this call is on, or -1 */
    int sets[2];     /* the names that this call will set */
    bool sets_descriptor;
    bool background;    /* it may be running rather than asleep */
    struct reply reply; /* if the call has returned since */
};

struct runner {
    const struct script *script;
    struct workspace *workspace;
    struct script_process processes[PROCESSES_MAX];
    struct hidden_names hidden_names;
    bool lenient;       /* a call that expects nothing may block, as at a prompt */
    bool measure;       /* have the next call followed at once by statfs() */
    int64_t used_start; /* what `df` leaves out, on a filesystem that we share */
};

void runner_start(struct runner *runner, const struct script *script, struct workspace *workspace);

/* The call that the step will make, as C, for the caller to free; or NULL if it is not a call. */
char *runner_describe(const struct runner *runner, const struct step *step);

/* The script's living processes, and where they work. It points into `pids`, and the workspace. */
struct tables_request runner_tables_request(const struct runner *runner, pid_t pids[PROCESSES_MAX]);

/* Waits for the workspace's time limit at most. Gives up early if interrupt_pending(). */
void runner_step(struct runner *runner, const struct step *step, struct outcome *outcome);
void outcome_clear(struct outcome *outcome);

/* Kills the script's processes. Returns false if one is stuck in the filesystem. */
bool runner_finish(struct runner *runner);
